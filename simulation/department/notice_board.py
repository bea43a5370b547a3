"""The sets that have been announced and have not come."""

from bisect import insort
from collections import deque
from operator import attrgetter

from simulation.sets import Set

_FORGOTTEN_AFTER = 6 * 60  # minutes overdue. Nobody says that a set is cancelled.
_EXPECTED = attrgetter("arrival")


class NoticeBoard:
    def __init__(self) -> None:
        self.sets: deque[Set] = deque()  # in order of expected arrival

    def post(self, announcement: Set, now: float) -> None:
        sets = self.sets
        while sets and sets[0].arrival < now - _FORGOTTEN_AFTER:
            sets.popleft()
        if sets and announcement.arrival < sets[-1].arrival:
            insort(sets, announcement, key=_EXPECTED)
        else:
            sets.append(announcement)

    def take_down(self, announcement: Set) -> None:
        for position, posted in enumerate(self.sets):
            if posted is announcement:
                del self.sets[position]
                return

from itertools import islice

from hypothesis import given
from hypothesis import strategies as st

from scenarios.model.calendars import DAY, WEEK, Hours, Stop

periods = st.lists(
    st.tuples(st.integers(0, 167), st.integers(1, 100)).map(lambda p: (p[0] * 60, sum(p) * 60)),
    min_size=1,
    max_size=4,
)


@given(periods, st.integers(0, 400), st.integers(1, 200))
def test_hours_agree_with_looking_at_every_hour(written, first, length):
    def is_open(hour):
        return any((hour * 60 - start) % WEEK < end - start for start, end in written)

    hours, span = Hours.weekly(written), range(first, first + length)
    since, until = first * 60, (first + length) * 60
    assert hours.open_minutes(since, until) == 60 * sum(map(is_open, span))
    assert hours.next_open(since) == 60 * next(filter(is_open, range(first, first + 169)))
    closed = hours.closed_between(since, until)
    assert all(is_open(h) != any(a <= h * 60 < b for a, b in closed) for h in span)


def test_an_opening_is_not_split_at_the_weeks_end():
    hours = Hours.weekly([(WEEK - 60, WEEK + 60)])
    assert list(islice(hours.openings(0), 2)) == [(-60, 60), (WEEK - 60, WEEK + 60)]


def test_hours_can_start_on_another_weekday():
    assert Hours.weekly([(0, 60)]).from_weekday(5).next_open(0) == 2 * DAY


def test_a_stop_repeats_from_its_first_occurrence():
    assert list(Stop(100, 110, every=30).between(0, 160)) == [(100, 110), (130, 140)]
    assert list(Stop(100, 110, every=30).between(140, 161)) == [(160, 170)]
    assert list(Stop(100, 110).between(110, 999)) == []

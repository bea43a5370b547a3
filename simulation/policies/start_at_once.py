"""The rules that never wait: fifo, first-fit and edd."""

from dataclasses import dataclass

from simulation.loader import Loader
from simulation.queue import Order
from simulation.view import Decision, Load, View


@dataclass(frozen=True)
class StartAtOnce:
    """Fill each free washer with sets in `order`."""

    order: Order
    pass_over: bool  # go on past a set that does not fit

    def decide(self, view: View) -> Decision:
        loads = []
        taken: set[int] = set()
        for washer in view.free:
            loader = Loader(washer)
            loader.fill(view.queue, self.order, view.now, taken, pass_over=self.pass_over)
            if loader.sets:
                loads.append(Load(washer, loader.sets))
                if len(taken) + len(loader.sets) == len(view.queue):
                    break
                taken.update([item.number for item in loader.sets])
        return Decision(loads)

"""The methods of `washplan lots`. Importing this loads none of them."""

from typing import NamedTuple

from scheduling.errors import InputError, suggest


class LotMethod(NamedTuple):
    """A row of the table of methods: its name, its description and where its code is."""

    name: str
    summary: str
    location: str  # module:function, which takes a LotProblem and a Budget and gives a LotPlan
    source: str = "Yusriski et al. 2026"
    whole_lots: bool = True

    @property
    def accepts(self) -> str:
        """The instances that it takes, in words."""
        return "any instance of lots" + ("" if self.whole_lots else "; sizes may be fractions")


LOT_METHODS = {
    method.name: method
    for method in (
        LotMethod(
            "exact",
            "Branch and price over each machine's plans.",
            "scheduling.lots.branch_and_price:solve",
            source="washplan",
        ),
        LotMethod(
            "proposed",
            "The Proposed Algorithm, a heuristic, with whole lots.",
            "scheduling.lots.proposed:solve",
        ),
        LotMethod(
            "proposed-continuous",
            "The Proposed Algorithm without rounding.",
            "scheduling.lots.proposed:solve_continuous",
            whole_lots=False,
        ),
        LotMethod(
            "enumeration",
            "Tries every allocation and every partition into lots.",
            "scheduling.lots.enumeration:enumerate_all",
        ),
        LotMethod(
            "branch-and-bound",
            "Enumeration pruned by a bound, from the Proposed Algorithm's schedule.",
            "scheduling.lots.enumeration:branch_and_bound",
        ),
    )
}


def find_lot_method(name: str) -> LotMethod:
    """The method of this name. Raises InputError if there is none."""
    if name not in LOT_METHODS:
        raise InputError(f"there is no method '{name}' for lots", suggest(name, LOT_METHODS))
    return LOT_METHODS[name]

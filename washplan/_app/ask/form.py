"""What the four questions' forms share: reading their fields, and the fields that several have."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from scenarios.reading.quantities import parse_clock_time
from scheduling.errors import InputError
from washplan._app.ask.department import Department, Rule, as_yaml
from washplan._app.jobs import Task
from washplan._app.wording import respelt

TICKED = "on"
MOST_GROWTH = 400  # percent
MOST_OF_ANYTHING = 10_000
DAYS = {"mon-fri": "Monday to Friday", "mon-sun": "Every day", "sat,sun": "Saturday and Sunday"}
EFFORTS = {"quick": "Quick", "thorough": "Thorough"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:([,' ])\d{3})(?:\1\d{3})*(?:\.\d+)?")


def shown(number: float) -> str:
    """A number as a field holds it."""
    return f"{round(number, 2):.12g}"


def read_number(text: str) -> float:
    """A number as people type it: 12000, 12,000, 28.5 or 28,5. Anything else is NaN.

    Raises:
        InputError: for one such as 12.000, which countries read differently.
    """
    text = " ".join(text.split()).removesuffix("%").strip()
    text = re.sub("[,' ]", "", text) if _THOUSANDS.fullmatch(text) else respelt(text)
    return float(text) if re.fullmatch(r"[-+]?(\d{1,15}\.?\d*|\.\d+)", text) else math.nan


class Question:
    """One question's form, with what was typed, and the call that answers it.

    Attributes:
        values: every field's text. A ticked box holds `TICKED`.
        errors: by field.
        words: the question for the answer's page, as a text under each heading.
        overrides: the call's, each as YAML.
    """

    name: ClassVar[str]  # in addresses, and of its template
    heading: ClassVar[str]
    summary: ClassVar[str]
    task: ClassVar[Task]

    def __init__(self, department: Department) -> None:
        self.department = department
        self.values = self.defaults()
        self.errors: dict[str, str] = {}
        self.words: dict[str, str] = {}
        self.overrides: dict[str, str] = {"options": "null"} if department.keys.options else {}
        self.title = self.heading

    def defaults(self) -> dict[str, str]:
        """Every field, with what it holds at first."""
        rules = self.department.rules
        return {"growth": "0", "effort": "quick", "rule": rules[0].label}

    def read(self) -> dict[str, Any]:
        """The task's own arguments. They are of no use if this has found `errors`."""
        raise NotImplementedError

    def recall(self, earlier: Mapping[str, str]) -> None:
        """Fill in the values of an earlier question, as far as their fields still exist."""
        self.values |= {name: earlier[name] for name in self.values if name in earlier}

    def blame(self, error: InputError) -> str:
        """The field that an error of the library is about, if any."""
        return error.key if error.key in self.values else ""

    def refuse(self, name: str, message: str) -> None:
        """Show an error at a field, unless it has one."""
        self.errors.setdefault(name, message)

    def number(
        self, name: str, low: float, high: float, *, whole: bool = False, text: str | None = None
    ) -> float:
        """A field's number, or `text` as a part of it. One that is refused counts as `low`."""
        try:
            value = read_number(self.values[name] if text is None else text)
        except InputError as error:
            self.refuse(name, str(error))
            return low
        if low <= value <= high and (value.is_integer() or not whole):
            return value
        span = f"from {low:,g} to {high:,g}" if high < 1e6 else f"of {low:g} or more"
        self.refuse(name, f"Give a {'whole ' * whole}number {span}.")
        return low

    def choice(self, name: str, choices: Mapping[str, object]) -> str:
        """The chosen one of a list's values."""
        if self.values[name] not in choices:
            self.refuse(name, "Choose one of these.")
            return next(iter(choices))
        return self.values[name]

    def demand(self, growth: float) -> str:
        """The key `demand` for a growth in percent, on top of the department's own."""
        return f"{float(self.department.keys.demand) * (1 + growth / 100):.10g}"

    def read_growth(self) -> str:
        """Apply the field `growth`, and give it in words. Those are empty for none."""
        growth = self.number("growth", -90, MOST_GROWTH)
        self.words["Surgery"] = growth_in_words(growth)
        if growth:
            self.overrides["demand"] = self.demand(growth)
        return f"{abs(growth):g}% {'more' if growth > 0 else 'less'} surgery" * bool(growth)

    def read_rule(self) -> Rule:
        """The one loading rule to run under."""
        rules = {each.label: each for each in self.department.rules}
        rule = rules[self.choice("rule", rules)]
        whose = "today's rule" if rule == self.department.rules[0] else f"'{rule.label}'"
        self.words["Loading rule"] = f"{rule.words} ({whose})"
        return rule

    def read_effort(self) -> str:
        """One of `EFFORTS`."""
        effort = self.choice("effort", EFFORTS)
        self.words["Effort"] = EFFORTS[effort]
        return effort

    def new_shift_defaults(self) -> dict[str, str]:
        """The fields of a shift that does not exist yet."""
        if self.department.keys.staff is None:
            return {}
        times = {"shift-from": "12:00", "shift-until": "20:00", "shift-days": "mon-fri"}
        return {"shift": "", "shift-people": "2", "shift-task": "", **times}

    def read_new_shift(self) -> tuple[str, str]:
        """Add the new shift, with nobody on it. Gives the path of its count, and its words."""
        times = []
        for name in ("shift-from", "shift-until"):
            try:
                times.append(
                    "{:02}:{:02}".format(*divmod(int(parse_clock_time(self.values[name])), 60))
                )
            except InputError:
                self.refuse(name, "Give a time of day, such as 14:00.")
        if len(times) == 2 and times[0] == times[1]:
            self.refuse("shift-until", "Give another time than its start.")
        tasks = {"": "any task", **self.department.tasks}
        days, task = self.choice("shift-days", DAYS), self.choice("shift-task", tasks)
        overrides, path = self.department.with_shift({days: "-".join(times)}, task)
        self.overrides |= overrides
        wages = [each.today for each in self.department.prices if each.is_wage]
        if any(wages):
            self.overrides[wage_path(path)] = as_yaml(max(wages))
        return path, f"a new shift ({DAYS[days]}, {' to '.join(times)}, {tasks[task]})"


def wage_path(count_path: str) -> str:
    """The path of a shift's wage, from that of its count."""
    return count_path.removesuffix("count") + "cost_per_hour"


def growth_in_words(growth: float) -> str:
    """Such as "25% more than today"."""
    return (
        f"{abs(growth):g}% {'more' if growth > 0 else 'less'} than today" if growth else "As today"
    )

"""The three questions that simulate many days: what is needed, which rule is best, and what if."""

import math
import re
from collections.abc import Mapping
from typing import Any

from analysis.report.kit.wording import money
from scheduling.errors import listed
from washplan._app.ask import tasks
from washplan._app.ask.department import Resource, as_yaml, field_key, rule_in_words
from washplan._app.ask.form import (
    MOST_GROWTH,
    MOST_OF_ANYTHING,
    TICKED,
    Question,
    growth_in_words,
    shown,
    wage_path,
)
from washplan._app.wording import DAYS_A_YEAR, MEASURES

_GOALS = dict.fromkeys(("today", "limits", "budget"))
_MOST_ADDED = 200
_MOST_COMBINATIONS = 100


class WhatWeNeed(Question):
    """`capacity`."""

    name, heading = "need", "What do we need?"
    summary = (
        "Find the least that you must add, in people, machines or trays, to cope with more surgery "
        "or to meet a target. The answer comes with a page for the board."
    )
    task = tasks.what_we_need

    def defaults(self) -> dict[str, str]:
        department = self.department
        values = super().defaults() | self.new_shift_defaults()
        values |= {"growth": "25", "goal": "today", "tolerance": "5", "budget": "", "fewer": ""}
        values |= {"max_replications": "", "may": ""}
        for metric, is_usual in department.measures.items():
            values |= {f"keep-{metric}": TICKED * is_usual, f"limit-{metric}": ""}
        for each in department.resources:
            more = each.today + 10 if each.kind == "trays" else max(2, math.ceil(each.today / 2))
            values |= {f"may-{each.key}": TICKED, f"more-{each.key}": str(min(more, _MOST_ADDED))}
        own = self._own_prices()
        return values | own | {f"own-{name}": text for name, text in own.items()}

    def _own_prices(self) -> dict[str, str]:
        prices = {
            f"price-{x.key}": shown(x.today) if x.today else "" for x in self.department.prices
        }
        return prices | {"currency": self.department.keys.currency or ""}

    def recall(self, earlier: Mapping[str, str]) -> None:
        super().recall(earlier)
        self.recall_prices(earlier)

    def recall_prices(self, earlier: Mapping[str, str]) -> None:
        """Take an earlier question's prices, unless the department has changed them since."""
        for name, own in self._own_prices().items():
            is_current = earlier.get(f"own-{name}") == own
            self.values |= {name: earlier.get(name, own) if is_current else own, f"own-{name}": own}

    def read(self) -> dict[str, Any]:
        growth = self.read_growth()
        self.title = f"What do we need for {growth}?" if growth else self.heading
        goal = self._read_goal()
        chosen = [each for each in self.department.resources if self.values[f"may-{each.key}"]]
        vary = self._read_ranges(chosen)
        self._read_prices(chosen, vary)
        call = {"vary": vary, "policies": [self.read_rule().label], "overrides": self.overrides}
        most = self.values["max_replications"] and self.number(
            "max_replications", 5, 1e4, whole=True
        )
        arguments = {"effort": self.read_effort(), "most_runs": int(most or 0)}
        if most:
            self.words["Effort"] += f", with at most {most:g} runs for one choice"
        return {"call": call | goal.pop("call", {}), **arguments, **goal}

    def _read_goal(self) -> dict[str, Any]:
        goal, measures = self.choice("goal", _GOALS), self.department.measures
        first = next(iter(measures))
        if goal == "budget":
            budget = self._money("budget", 1, 1e15)
            amount = money(budget, self.values["currency"])
            self.words["Target"] = f"The best service for at most {amount} a year in all"
            return {"call": {"budget": budget}}
        if goal == "today":
            if not (kept := [each for each in measures if self.values[f"keep-{each}"]]):
                self.refuse(f"keep-{first}", "Tick at least one of these.")
            tolerance = self.number("tolerance", 0, 100)
            names = listed([MEASURES[each].in_sentence for each in kept], len(kept))
            self.words["Target"] = (
                f"No worse than today, with a tolerance of {tolerance:g}%: {names}"
            )
            has_grown = self.number("growth", -90, MOST_GROWTH) > 0
            return {"like_today": kept, "tolerance": tolerance / 100, "has_grown": has_grown}
        limits = {
            each: self.number(f"limit-{each}", 0, 100 if MEASURES[each].is_share else 1e6)
            for each in measures
            if self.values[f"limit-{each}"]
        }
        if not limits:
            self.refuse(f"limit-{first}", "Give at least one of these limits.")
        told = (
            f"{MEASURES[x].label}: at most {n:g}{MEASURES[x].suffix}" for x, n in limits.items()
        )
        self.words["Target"] = "; ".join(told)
        targets = [f"{x}<={n:.10g}{'%' * MEASURES[x].is_share}" for x, n in limits.items()]
        return {"call": {"targets": targets}}

    def _money(self, name: str, low: float, high: float) -> float:
        """A field's amount, which may have the form's currency, or if it has none any sign."""
        text, currency = self.values[name], self.values["currency"]
        for sign in [currency] if currency else "£$€":
            text = text.removeprefix(sign).removesuffix(sign)
        return self.number(name, low, high, text=text)

    def _read_ranges(self, chosen: list[Resource]) -> dict[str, str]:
        vary, told, has_shift = {}, [], bool(self.values.get("shift"))
        for each in chosen:
            most = each.today + int(self.number(f"more-{each.key}", 1, _MOST_ADDED, whole=True))
            least, path = each.today, each.path
            if path == "staff.count" and has_shift:  # it becomes the first of the shifts
                path = "staff.shifts.0.count"
            if each.kind == "people" and self.values["fewer"]:
                is_alone = sum(x.kind == "people" for x in self.department.resources) == 1
                least = min(each.today, int(is_alone or self._is_needed(each)))
            vary[path] = f"{least}..{most}"
            told.append(f"{each.label}: {least} to {most}")
        if has_shift:
            path, shift = self.read_new_shift()
            most = int(self.number("shift-people", 1, _MOST_ADDED, whole=True))
            vary[path] = f"0..{most}"
            told.append(f"Up to {most} on {shift}")
        if not vary:
            self.refuse("may", "Tick at least one thing that may change.")
        self.words["What may change"] = "; ".join(told)
        return vary

    def _is_needed(self, shift: Resource) -> bool:
        """Whether a shift keeps a person, so that no choice leaves a task with nobody to do it."""
        staff = self.department.keys.staff
        assert staff
        people = [each for each in self.department.resources if each.kind == "people"]
        firsts: dict[str, Resource] = {}
        for each, crew in zip(people, staff.shifts, strict=True):
            for task in (crew.tasks or staff.tasks or self.department.tasks) if each.today else ():
                firsts.setdefault(task, each)
        return shift in firsts.values()

    def _read_prices(self, chosen: list[Resource], vary: Mapping[str, str]) -> None:
        department, values, own = self.department, self.values, self._own_prices()
        currency, amounts, told = values["currency"], {}, []
        if len(currency) > 12:
            self.refuse("currency", "Give a short name or a sign, such as EUR or £.")
        elif currency != own["currency"]:
            self.overrides["currency"] = as_yaml(currency or None)
        typed = [x for x in department.prices if values[f"price-{x.key}"] != own[f"price-{x.key}"]]
        for price in department.prices:
            name = f"price-{price.key}"
            amounts[price] = amount = self._money(name, 0, 1e12) if values[name] else 0
            if price in typed:
                each = f"{amount if price.is_wage else amount / DAYS_A_YEAR:.10f}"
                self.overrides |= dict.fromkeys(price.paths, each.rstrip("0").rstrip("."))
            if amount:
                unit = "an hour" if price.is_wage else "a year each"
                told.append(f"{price.label}: {money(amount, currency)} {unit}")
        needed = [each.price for each in chosen]
        if values.get("shift"):
            wages = [each for each in department.prices if each.is_wage]
            needed.append(dearest := max(wages, key=amounts.__getitem__))
            self.overrides[wage_path(list(vary)[-1])] = as_yaml(amounts[dearest])
        is_budget = values["goal"] == "budget"
        for price in needed if is_budget or (typed and told) else ():
            if not values[f"price-{price.key}"]:
                reason = "A budget needs this price" if is_budget else "Give this price too"
                remedy = "Without it, more of this would count as free. If it is, give 0"
                self.refuse(f"price-{price.key}", f"{reason}. {remedy}.")
        self.words["Prices"] = "; ".join(told) or "None given"


class BestRule(Question):
    """`run`."""

    name, heading = "rule", "Which loading rule is best?"
    summary = (
        "A loading rule says when to start a washer, and with which sets. Compare today's with "
        "others, on the same simulated days."
    )
    task = tasks.best_rule

    def defaults(self) -> dict[str, str]:
        values = super().defaults() | {"own": "", "own-fill": "60", "own-patience": "15", "try": ""}
        return values | {f"try-{x.key}": TICKED * x.is_usual for x in self.department.rules[1:]}

    def read(self) -> dict[str, Any]:
        if growth := self.read_growth():
            self.title = f"Which loading rule is best for {growth}?"
        today, *others = self.department.rules
        rules = {
            x.label: x.words for x in (today, *(x for x in others if self.values[f"try-{x.key}"]))
        }
        if self.values["own"]:
            fill, patience = self.number("own-fill", 1, 100), self.number("own-patience", 0, 1440)
            keys = {"fill": f"{fill:g}%", "patience": patience}
            label, position = f"{fill:g}% or {patience:g} min", len(self.department.keys.policies)
            if label not in (each.label for each in self.department.rules):
                entry = {"name": "full-load", "label": label, **keys}
                self.overrides[f"policies.{position}"] = as_yaml(entry)
            rules[label] = rule_in_words("full-load", keys)
            if (
                any(x.label == "full-load" and not x.is_own for x in others)
                and "full-load" in rules
            ):
                self.overrides[f"policies.{position + 1}"] = (
                    "full-load"  # or it would mean the other
                )
        if len(rules) < 2:
            self.refuse("try", "Tick at least one rule to compare with today's.")
        self.words["Loading rules"] = "; ".join(f"{words} ('{x}')" for x, words in rules.items())
        call = {"policies": list(rules), "overrides": self.overrides}
        return {"call": call, "effort": self.read_effort()}


class WhatIf(Question):
    """`sweep`, or `run` if only the scenario's options are tried."""

    name, heading = "what-if", "What if …?"
    summary = (
        "Try changes of your own, such as another washer, one more person or a shorter cycle, and "
        "see what each would do."
    )
    task = tasks.what_if

    def defaults(self) -> dict[str, str]:
        department = self.department
        values = super().defaults() | self.new_shift_defaults()
        values |= {"growth": "", "shift-people": "1", "singly": TICKED, "try": ""}
        values |= {f"try-{each.key}": "" for each in department.resources}
        values |= {f"try-{each.key}": "" for each in department.settings}
        return values | {f"option-{key}": "" for key in self.options}

    @property
    def options(self) -> dict[str, str]:
        """The names of the scenario's options, by the key of their field."""
        return {field_key(name): name for name in self.department.keys.options}

    def read(self) -> dict[str, Any]:
        vary: dict[str, list[str]] = {}
        told: list[str] = []

        def add(path: str, today: str, texts: list[str], words: str) -> None:
            if set(texts) - {today}:
                vary[path] = list(dict.fromkeys([today] * bool(self.values["singly"]) + texts))
                told.append(words)

        growths = self._numbers("growth", -90, MOST_GROWTH)
        amounts = " or ".join(growth_in_words(each).lower() for each in growths)
        add("demand", self.demand(0), list(map(self.demand, growths)), f"Surgery: {amounts}")
        has_shift = bool(self.values.get("shift"))
        for each in self.department.resources:
            counts = self._texts(f"try-{each.key}", each.least, MOST_OF_ANYTHING, whole=True)
            path = "staff.shifts.0.count" if has_shift and each.path == "staff.count" else each.path
            words = f"{each.label}: {' or '.join(counts)} (today {each.today})"
            add(path, str(each.today), counts, words)
        for x in self.department.settings:
            texts, today = self._texts(f"try-{x.key}", 0.01, MOST_OF_ANYTHING), f"{x.today:.10g}"
            amounts = f"{' or '.join(texts)} {x.unit}".strip()
            add(x.path, today, texts, f"{x.label}: {amounts} (today {shown(x.today)})")
        if has_shift:
            path, shift = self.read_new_shift()
            if not (counts := self._texts("shift-people", 1, _MOST_ADDED, whole=True)):
                self.refuse("shift-people", "Give the number of people.")
            add(path, "0", counts, f"{' or '.join(counts)} on {shift}")
        options = [name for key, name in self.options.items() if self.values[f"option-{key}"]]
        if options:
            del self.overrides["options"]
            self.overrides |= {
                f"options.{x}": "null" for x in self.options.values() if x not in options
            }
            told.append(listed([f"'{each}'" for each in options], len(options)))
        count = math.prod(map(len, vary.values())) * (1 + len(options))
        if not (told or self.errors):
            self.refuse("try", "Give at least one value that differs from today's.")
        elif count > _MOST_COMBINATIONS:
            cause = f"That makes {count:,} combinations, and the limit is {_MOST_COMBINATIONS}"
            self.refuse("try", f"{cause}. Give fewer values, or ask 'What do we need?'.")
        self.words["Changes"] = "; ".join(told)
        self.title = f"What if? {'; '.join(told[:2])}" + "; and more" * (len(told) > 2)
        call: dict[str, Any] = {"policies": [self.read_rule().label], "overrides": self.overrides}
        call |= {"vary": {path: ",".join(texts) for path, texts in vary.items()}} if vary else {}
        return {"call": call, "effort": self.read_effort()}

    def _texts(self, name: str, low: float, high: float, *, whole: bool = False) -> list[str]:
        return [f"{each:.10g}" for each in self._numbers(name, low, high, whole=whole)]

    def _numbers(self, name: str, low: float, high: float, *, whole: bool = False) -> list[float]:
        """Those of a field that lists them, as in "3, 4" or, for counts, "3 to 6"."""
        text = self.values[name]
        if not whole and (unclear := re.search(r"\d+,\d+", text)):
            both = (
                f"{unclear[0].replace(',', '.')} for one value, or {unclear[0].replace(',', ', ')}"
            )
            self.refuse(name, f"Write {both} for two.")
        if whole and (span := re.fullmatch(r"(\d{1,4}) ?(?:to|-|\.\.) ?(\d{1,4})", text)):
            first, last = sorted(map(int, span.groups()))
            text = " ".join(map(str, range(first, last + 1)))
        parts = re.split(r"(?:[\s,;%]|or\b|and\b)+", text)
        if whole and "+" in text:
            self.refuse(name, "Give the new total, and not what is added.")
        return [self.number(name, low, high, whole=whole, text=each) for each in parts if each]

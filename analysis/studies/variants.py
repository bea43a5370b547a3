"""A scenario and each of its options, at every combination of the varied values."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias

import pandas as pd

from analysis.experiments.fingerprint import Fingerprints
from analysis.experiments.preparation import unused
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import keys_of
from analysis.report.kit.changes import (
    TODAY,
    Change,
    capitalised,
    changes,
    department_digest,
    named_paths,
    path_in_words,
)
from analysis.report.kit.wording import clock_time, counted
from scenarios.model import Scenario
from scenarios.model.calendars import DAY
from scenarios.reading.variations import MOST_COMBINATIONS, WASHER_COUNT, Value
from scheduling.errors import InputError, Place, argument_place, listed, placed
from simulation.policies.registry import RECORDED, contestants

AUTO = "auto"  # in place of a path's values: the usual range
AS_WRITTEN = "as written"
UNCHANGED = "the unchanged department"  # today's, with other work than it has today
_LONGEST_NAME = 250  # letters, of a search's choice: every row of every table repeats it

# It gives the scenario and its options, with some further values put in.
Load: TypeAlias = Callable[[Mapping[str, object]], list[Scenario]]


@dataclass(frozen=True, eq=False)
class Variant:
    """The scenario or one of its options, at one combination of the varied values."""

    scenario: Scenario  # named after the other two
    option: str | None  # None for the scenario as written
    values: Mapping[str, Value]  # by path, less any that the option overrules

    def has(self, values: Mapping[str, Value]) -> bool:
        """Whether it agrees with these values on every path that varies in it."""
        return all(
            self.values.get(path, value).text == value.text for path, value in values.items()
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """The variants of a full factorial design or of a search, and their names in plain words."""

    written: Scenario  # with the first combination, for its name and its text
    variations: Mapping[str, Sequence[Value]]
    variants: Sequence[Variant]
    today: Scenario | None  # with nothing varied; None if a varied value is given nowhere else
    new_work: str = ""  # such as "25% more surgery", if `today` has that in place of its own

    @property
    def todays_name(self) -> str:
        """What sentences call `today`. It is not said to be today's if its work is not."""
        return UNCHANGED if self.new_work else TODAY

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each variant."""
        return [variant.scenario for variant in self.variants]

    @property
    def baselines(self) -> dict[str, str]:
        """For each variant, the scenario as written at the same values."""
        plain = [variant for variant in self.variants if variant.option is None]
        return {
            variant.scenario.name: next(
                (each for each in plain if each.has(variant.values)), plain[0]
            ).scenario.name
            for variant in self.variants
            if variant.option is not None
        }

    @property
    def options(self) -> list[str | None]:
        """The options' names. None stands for the scenario as written."""
        return list(dict.fromkeys(variant.option for variant in self.variants))

    @property
    def axes(self) -> list[str]:
        """The paths to draw against."""
        several = [path for path, values in self.variations.items() if len(values) > 1]
        return several or list(self.variations)[:1]

    def variant(self, name: str) -> Variant:
        """The variant whose scenario has this name."""
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Variant]:
        return {variant.scenario.name: variant for variant in self.variants}

    @cached_property
    def first_equal(self) -> dict[Key, Key]:
        """For each choice, the first that has the same department and the same policy."""
        fingerprints, firsts, found = Fingerprints(), dict[bytes, Key](), {}
        for scenario in (*self.scenarios, *filter(None, [self.today])):
            department = department_digest(scenario)
            for entry in scenario.policies:
                key = Key(scenario.name, entry.label)
                found[key] = firsts.setdefault(fingerprints.of(department, entry), key)
        return found

    @property
    def todays_key(self) -> Key | None:
        """Today's department under its first policy, as one of the variants if it is among them."""
        if self.today is None:
            return None
        first, *_ = contestants(self.today) or self.today.policies
        return self.first_equal[Key(self.today.name, first.label)]

    @property
    def today_if_absent(self) -> list[Scenario]:
        """What must be run beside the variants, so that they can be set against today."""
        key = self.todays_key
        if self.today is None or key is None or key.scenario in self._by_name:
            return []
        first = tuple(entry for entry in self.today.policies if entry.label == key.policy)
        return [replace(self.today, policies=first)]

    def without_duplicates(self) -> "Grid":
        """Each choice once. A variant keeps the policies under which it has no earlier equal."""
        kept = []
        for variant in self.variants:
            scenario = variant.scenario
            new = {
                label for label, key in keys_of(scenario).items() if self.first_equal[key] == key
            }
            if any(entry.label in new for entry in contestants(scenario)):
                entries = tuple(entry for entry in scenario.policies if entry.label in new)
                kept.append(replace(variant, scenario=replace(scenario, policies=entries)))
        return replace(self, variants=kept)

    def changes(self, name: str, policy: str | None = None) -> list[Change]:
        """How a variant differs from today's department, or without one its varied values."""
        if name not in self._by_name:
            return []
        variant = self.variant(name)
        if self.today is not None:
            policy = policy if self.has_policies else variant.scenario.policies[0].label
            found = changes(self.today, variant.scenario, policy)
            under = f" under {policy}" if policy else ""  # it goes without saying
            return [Change(*(words.replace(under, "") for words in each)) for each in found]
        values = [self.setting(path, value) for path, value in variant.values.items()]
        return [Change(each, f"have {each}") for each in values]

    def words(self, name: str, policy: str | None = None) -> str:
        """A variant in words, such as "a third sink".

        With a policy's label, other policies' keys are left out.
        """
        nouns = listed([change.noun for change in self.changes(name, policy)])
        return self._with_option(name, nouns or (self.todays_name if self.today else AS_WRITTEN))

    def label(self, key: Key, *, short: bool) -> str:
        """A choice's label in a table. If `short`, an option alone goes by its own name."""
        return key.scenario if short and key.scenario in self.options else self.words(*key)

    def choice(self, key: Key) -> str:
        """A variant in words, with its policy if there is more than one."""
        return self.words(*key) + f" under {key.policy}" * self.has_policies

    def advice(self, key: Key) -> str:
        """What to do, such as "Add a third sink, and load by full-load", with no full stop."""
        actions = listed([change.action for change in self.changes(*key)])
        advice = self._with_option(key.scenario, actions or f"keep {TODAY}")
        is_new = self.has_policies and (self.todays_key or key).policy != key.policy
        is_open = self.has_policies and self.today is None
        return capitalised(advice) + f", and use the policy {key.policy}" * (is_new or is_open)

    @cached_property
    def has_policies(self) -> bool:
        """Whether there is more than one policy to tell apart."""
        labels = {entry.label for each in self.scenarios for entry in each.policies}
        return len(labels | {key.policy for key in [self.todays_key] if key}) > 1

    def _with_option(self, name: str, words: str) -> str:
        option = self.variant(name).option if name in self._by_name else None
        is_told = option is None or re.search(rf"(an?|one) {re.escape(option)}\b", words)
        return words if is_told else f"{words} (option '{option}')"

    def heading(self, path: str) -> str:
        """A varied path in words, such as "People on the night shift"."""
        return path_in_words(self.written, path)

    def term(self, path: str) -> str:
        """A varied path for the middle of a sentence, without its unit or a needless policy."""
        terms = {each: re.sub(r" \([^()]*\)$", "", self.heading(each)) for each in self.variations}
        short = {each: term.partition(" under ")[0] for each, term in terms.items()}
        term = (short if len(set(short.values())) == len(short) else terms)[path]
        return term[:1].lower() + term[1:]

    def value(self, path: str, value: Value) -> str:
        """A varied value with its unit."""
        is_bare = isinstance(value.plain, int | float)
        return value.text + " min" * (is_bare and self.heading(path).endswith("(min)"))

    def setting(self, path: str, value: Value) -> str:
        """A path at one value, such as "3 washers" or "cycle time at 50 min"."""
        term = self.term(path)
        is_count = WASHER_COUNT.fullmatch(path) or term == "sinks"
        if is_count and isinstance(count := value.plain, int) and " " not in term:
            return counted(count, term.removesuffix("s"))
        return f"{term} at {self.value(path, value)}"

    def reworded(self, text: str) -> str:
        """The text with words in place of each variant's quoted name."""
        named = {f"'{v.scenario.name}'": v.scenario.name for v in self.variants if v.values}
        for quoted in (each for each in named if each in text):
            text = text.replace(quoted, f"'{self.words(named[quoted])}'")
        return text.replace(f"'{TODAY}'", f"'{self.todays_name}'")

    def with_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that names scenarios, with a further column for each varied path."""
        values = {name: self.columns(name, table.columns) for name in self._by_name}
        rows = pd.DataFrame([values[name] for name in table["scenario"]], index=table.index)
        headings = [_column(path, table.columns) for path in self.variations]
        return table.join(rows.reindex(columns=headings))

    def columns(self, name: str, taken: Container[str] = ()) -> dict[str, object]:
        """What tells a variant apart, in a DataFrame or in JSON, beside the `taken` columns."""
        variant = self.variant(name)
        values = {path: value.plain for path, value in variant.values.items()}
        columns = {_column(path, taken): values.get(path) for path in self.variations}
        return columns | {"option": variant.option}

    @property
    def reproducible(self) -> Scenario:
        """The scenario whose text, with the varied values, gives this grid again."""
        return replace(self.written, text=(self.today or self.written).text)


def _column(path: str, taken: Container[str]) -> str:
    """The heading of a varied path, which may also be the name of a metric, as `objective` is."""
    return f"varied.{path}" if path in taken else path


def build_grid(
    load: Load,
    variations: Mapping[str, Sequence[Value]],
    *,
    has_today: bool,
    only: Sequence[Mapping[str, Value]] = (),
) -> Grid:
    """Load the scenario and its options at every combination of the varied values, or `only` some.

    `has_today` is False if the scenario, with nothing varied, is not the user's department.
    """
    by_option: dict[str | None, list[Variant]] = {}
    every = (dict(zip(variations, each, strict=True)) for each in product(*variations.values()))
    for values in only or every:
        written, *options = loaded(load, values)
        for option, scenario in [(None, written), *((each.name, each) for each in options)]:
            by_option.setdefault(option, []).append(Variant(scenario, option, values))
    by_option = _with_shared_assumptions(by_option)
    first = by_option[None][0].scenario
    for path in variations if len(by_option) > 1 else ():
        merged = {option: _without(path, variants) for option, variants in by_option.items()}
        if not all(merged.values()):
            by_option |= {option: variants for option, variants in merged.items() if variants}
    named: dict[str, Variant] = {}
    for variant in (each for variants in by_option.values() for each in variants):
        parts = [variant.option, spelled := _spelled(variant.values)]
        if only and len(spelled) > _LONGEST_NAME:
            parts[1] = f"choice {len(named) + 1}"
        name = unused(", ".join(filter(None, parts)) or first.name, set(named))
        named[name] = replace(variant, scenario=replace(variant.scenario, name=name))
    if not variations:
        return Grid(first, variations, list(named.values()), next(iter(named.values())).scenario)
    today = _today(load, set(named)) if has_today else None
    return Grid(first, variations, list(named.values()), today)


def with_ranges(vary: Mapping[str, object], load: Load) -> Mapping[str, object]:
    """The same, with a range in place of each `auto`.

    A `*` stands for each entry by itself in a path that has `auto`, and in `trays.*.stock`.
    """
    if not isinstance(vary, Mapping):
        return vary  # `read_variations` refuses it
    found: dict[str, object] = {}
    for path, values in vary.items():
        is_auto = isinstance(values, str) and values.strip() == AUTO
        if not is_auto and path != "trays.*.stock":
            found[path] = values
            continue
        today = load({})[0]
        with placed(argument_place("vary", path, key=str(path))):
            if not (paths := named_paths(today, str(path))):
                remedy = "Give a path such as washers.0.count or trays.*.stock, or give its values"
                raise InputError("the scenario has no such value", remedy)
            own = {each: now for each, now in paths.items() if each == path or each not in vary}
            given = (
                values if isinstance(values, str) or not isinstance(values, Iterable) else [*values]
            )
            found |= {
                each: _usual_range(each, now) if is_auto else given for each, now in own.items()
            }
    return found


def _usual_range(path: str, today: object) -> str:
    """Equipment may be added to what is owned, and people may also be taken off a shift."""
    key, is_shift = path.rpartition(".")[2], path.startswith("staff.shifts")
    if key == "start" and isinstance(today, int | float):
        times = (today + 60 * hours for hours in range(-2, 6))
        return ",".join(clock_time(time) for time in times if 0 <= time < DAY)
    if key == "stock" and isinstance(today, int):
        return f"{today}..{today + min(today + 10, MOST_COMBINATIONS - 1)}"
    is_ours = key in ("count", "places", "sinks") and not path.startswith(("arrivals", "cases"))
    if is_ours and isinstance(today, int):
        least = 0 if is_shift else 1 if path == "staff.count" else today
        return f"{least}..{today + max(3, today // 2)}"
    raise InputError(f"{path} has no usual range", f"Give its values, as in {path}=2..5")


def _today(load: Load, taken: set[str]) -> Scenario | None:
    try:
        today = load({})[0]
    except InputError:
        return None  # it is complete only with the varied values
    policies = tuple(entry for entry in today.policies if entry.name != RECORDED)
    return replace(today, name=unused(TODAY, taken), policies=policies) if policies else None


def _spelled(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{path}={value.text}" for path, value in values.items())


def loaded(load: Load, values: Mapping[str, Value]) -> list[Scenario]:
    """The scenario and its options at these values, which an error then names."""
    try:
        return load({path: value.node for path, value in values.items()})
    except InputError as error:
        if not values or Place.of(error.place).argument:
            raise
        place = f"{error.place} (with {_spelled(values)})"
        raise InputError(error.cause, error.remedy, place, error.key) from None


def _with_shared_assumptions(
    by_option: Mapping[str | None, list[Variant]],
) -> dict[str | None, list[Variant]]:
    """Keep only the assumptions that all variants share, since the others were asked for."""
    every = [variant.scenario for variants in by_option.values() for variant in variants]
    shared = tuple(
        line for line in every[0].assumptions if all(line in each.assumptions for each in every)
    )
    return {
        option: [replace(v, scenario=replace(v.scenario, assumptions=shared)) for v in variants]
        for option, variants in by_option.items()
    }


def _without(path: str, variants: Sequence[Variant]) -> list[Variant]:
    """One for each combination of the other paths if this one changes nothing, or else none."""
    fingerprints, kept = Fingerprints(), dict[tuple[str, ...], tuple[bytes, Variant]]()
    for variant in variants:
        others = {each: value for each, value in variant.values.items() if each != path}
        digest = fingerprints.of(replace(variant.scenario, name=""))
        rest = tuple(value.text for value in others.values())
        if kept.setdefault(rest, (digest, replace(variant, values=others)))[0] != digest:
            return []
    return [variant for _, variant in kept.values()]

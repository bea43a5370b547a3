"""The function `load_scenario`, and the scenario that it returns."""

from collections.abc import Mapping
from typing import Unpack

from analysis.experiments.preparation import LoadedSource, Source, prepare
from scenarios.logs.keys import LogOptions
from washplan._run_options import check_keywords


class Scenario(LoadedSource):
    """A scenario that has been read and checked, for `run` and the studies.

    `load_scenario` makes one. To change a value, give `overrides` to the function that runs it.
    """

    def __init__(
        self, source: Source, overrides: Mapping[str, object], log_options: LogOptions
    ) -> None:
        super().__init__(source, overrides, log_options)
        self._written, *self._options = prepare([self], {}, [])

    @property
    def name(self) -> str:
        """What the tables call it."""
        return self._written.name

    @property
    def run_length(self) -> float:
        """For how many minutes sets arrive. It is infinite if the scenario gives no length."""
        return self._written.run_length

    @property
    def warmup(self) -> float:
        """The minutes at the start of a run that are not measured."""
        return self._written.warmup

    @property
    def replications(self) -> int:
        """How often each policy is run, which is once if nothing is random."""
        return self._written.replications

    @property
    def seed(self) -> int:
        """The seed from which every random number is drawn."""
        return self._written.seed

    @property
    def policies(self) -> tuple[str, ...]:
        """The labels of its policies. The first is the baseline."""
        return tuple(entry.label for entry in self._written.policies)

    @property
    def options(self) -> tuple[str, ...]:
        """The names of its options, which are run beside it."""
        return tuple(option.name for option in self._options)

    @property
    def text(self) -> str:
        """YAML that gives the same scenario, overrides included."""
        return self._written.text

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what is doubtful in the scenario or its logs."""
        return self._written.warnings

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences on the values that nobody gave."""
        return self._written.assumptions

    def __repr__(self) -> str:
        return f"Scenario({self.name!r})"


def load_scenario(
    source: Source,
    *,
    overrides: Mapping[str, object] | None = None,
    **log_options: Unpack[LogOptions],
) -> Scenario:
    """Read and check a scenario without running it.

    Args:
        source: a YAML file, a bundled example's name, a log, a mapping with a scenario's keys, or
            a Scenario.
        overrides: values by dotted path, such as `{"washers.0.count": 5}`.
        log_options: as for `run`.

    Raises:
        InputError: for bad input.
    """
    check_keywords("load_scenario", log_options, LogOptions.__optional_keys__)
    return Scenario(source, overrides or {}, log_options)

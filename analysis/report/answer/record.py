"""The model against what a log says really happened."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.lookup import key_named
from analysis.report.kit.wording import amount, minutes
from scenarios.model import Scenario
from simulation.policies.registry import RECORDED, contestants, is_simple

_CLOSE_SHARE, _CLOSE_MINUTES = 0.2, 2


def record_sentences(experiment: Experiment, scenario: Scenario) -> list[str]:
    """Empty unless the log has the real starts. Staff work by rules, so a rule is the match."""
    samples, real = experiment.samples, key_named(scenario, RECORDED)
    entries = contestants(scenario)
    if real is None or not entries or not samples.of(real, "sets").mean:
        return []
    wait = samples.of(real, "mean_wait").mean
    keys = [Key(scenario.name, each.label) for each in [*filter(is_simple, entries)] or entries]
    gaps = {key: abs(samples.of(key, "mean_wait").mean - wait) for key in keys}
    nearest = min(gaps, key=gaps.__getitem__)

    def figures(key: Key) -> str:
        mean, cycles = (samples.of(key, name).mean for name in ("mean_wait", "batches"))
        return f"{minutes(mean)} with {amount(cycles)} cycle{'s' * (cycles != 1)}"

    meaning = (
        "So the model's waits are close to the real ones."
        if gaps[nearest] <= max(_CLOSE_SHARE * wait, _CLOSE_MINUTES)
        else "So the model leaves something out, such as staff or opening hours, or the "
        "department follows another rule: do not read that gap as a saving."
    )
    return [
        f"As a check of the model: in the log ({real.policy}) sets really waited {figures(real)}, "
        f"and {nearest.policy} comes nearest, at {figures(nearest)}. {meaning}"
    ]

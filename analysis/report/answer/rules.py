"""A simple rule as an instruction to the staff, with its numbers."""

from analysis.report.kit.wording import amount, counted
from scenarios.model import PolicyEntry
from scenarios.reading.validation import read_settings
from simulation.policies import rules as holding
from simulation.policies.registry import POLICIES


def rule_in_words(entry: PolicyEntry) -> str:
    """What a built-in policy does under this entry's settings, as one sentence."""
    kind = POLICIES[entry.name]
    match read_settings(entry, kind.settings):
        case holding.FullLoadSettings(fill=fill, patience=patience):
            enough = f"is {100 * float(fill):.4g}% full"
        case holding.MinimumBatchSettings(sets=sets, patience=patience):
            enough = f"has {counted(sets, 'set')}"
        case holding.SoakSettings(soak=soak):
            return f"Start a load once its oldest set has soaked for {amount(soak)} min."
        case _:
            return kind.summary
    return (
        f"Start a load once it {enough}, the next set does not fit, or its oldest set has been "
        f"ready for {amount(patience)} min."
    )

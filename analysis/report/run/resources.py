"""What the washing takes, and what it leaves undone."""

from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.wording import clock_time
from analysis.report.run.sections import Lineup, Section

_BESIDE_WASHERS = {
    "staff_utilisation": "Staff busy",
    "water_per_set": "Water a set (litres)",
    "energy_per_set": "Energy a set (kWh)",
    "cost_per_set": "Cost a set",
}


def resources_section(lineup: Lineup) -> list[Section]:
    """Nothing, if the scenario has only washers."""
    hours = {scenario_of(lineup.experiment, key).backlog_at for key in lineup.keys.values()}
    times = " or ".join(sorted(clock_time(hour) for hour in hours if hour is not None))
    columns = {name: each for name, each in _BESIDE_WASHERS.items() if lineup.says_something(name)}
    if "cost_per_set" in columns:
        columns["cost_per_set"] = lineup.heading("cost_per_set")
    notes = []
    if "staff_utilisation" in columns:
        notes.append("Staff are busy while they pre-clean, load or unload.")
    if lineup.says_something("over_soak_share"):
        columns["over_soak_share"] = "Soaked too long"
    if times:
        columns["backlog"] = f"Sets unwashed at {times}"
        notes.append("Unwashed sets are a mean over the days.")
    if not columns:
        return []
    table = lineup.table({"utilisation": "Washers busy", "fill": "Fill", **columns})
    return [Section("Resources and backlog" if times else "Resources", " ".join(notes), (), table)]

import pytest

from scenarios.loading import load_scenario
from tests.scenarios.small_scenario import changed, refusal


@pytest.mark.parametrize(("step", "capacities"), [("1", {12, 20}), ("Main", {20, 10}), ("*", {20})])
def test_entries_go_by_position_name_or_star(step, capacities):
    scenario = load_scenario("large-site", {f"washers.{step}.capacity": 20})
    assert {washer.capacity for washer in scenario.washers} == capacities


def test_a_change_does_not_leak_through_an_alias():
    washers = load_scenario("large-site", {"washers.Main.breakdowns.repair": "1 h"}).washers
    assert (washers[0].breakdowns.repair.mean, washers[-1].breakdowns.repair.mean) == (60, 180)


def test_defaults_can_be_reached():
    scenario = changed(
        {
            "policies.rolling.horizon": 45,
            "arrivals.theatres.notice": "0:30",
            "washers.W.programs.eye.duration": "1.5 h",
        }
    )
    assert [entry.settings for entry in scenario.policies] == [{}, {}, {}, {"horizon": 45}]
    assert scenario.streams[0].notice == 30
    assert [program.duration.mean for program in scenario.washers[0].programs.values()] == [60, 90]


def test_a_label_is_matched_before_a_name_and_may_hold_dots():
    entries = "[rolling, {name: rolling, label: v1.5}]"
    scenario = changed({"policies": entries, "policies.rolling.a": 1, "policies.v1.5.b": 2})
    assert [entry.settings for entry in scenario.policies] == [{"a": 1}, {"b": 2}]


def test_null_removes_a_key_or_an_entry():
    scenario = changed({"arrivals.0.gap": "null", "arrivals.0.rate": 3, "policies.fifo": None})
    assert scenario.streams[0].source.per_hour[0][1] == 3
    assert [entry.name for entry in scenario.policies] == ["first-fit", "full-load", "rolling"]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("washer.0.count", "3", "Did you mean 'washers'?"),
        ("washers.0.cuont", "3", "Did you mean 'count'?"),
        ("washers.0.cuont", None, "Did you mean 'count'?"),
        ("washers.1.count", "3", "Positions count from 0"),
        ("washers.count", "3", "Use one of: W, 0"),
        ("policies.roling.horizon", "3", "Did you mean 'rolling'?"),
        ("programs.standrd.duration", "3", "Did you mean 'standard'?"),
        ("capacity", "3", "Did you mean 'washers.*.capacity'?"),
        ("washers", "5", "Did you mean 'washers.0.count'?"),
        ("washers.W2", None, "one washer of the group 'W'"),
        ("washers.w", "{capacity: 3}", "Did you mean 'W'?"),
        ("washers.big.capacity", "12", "washers.big={capacity: 12}"),
        ("washers.0.count", "+1", "Give the new total"),
        ("run_length.days", "3", "single value"),
        ("washers..count", "3", "not a path"),
        ("washers.0.count", "many", "'many' is not a number"),
        ("washers.0.count", "[1", "not valid YAML"),
        ("washers.0.count", "", "PATH=VALUE"),
        ("washers.0.count", object(), "a Python object"),
    ],
)
def test_a_bad_override_is_named(path, value, words):
    error = refusal(changed, {path: value})
    assert error.place == f"overrides {path!r}"
    assert words in str(error)


@pytest.mark.parametrize(
    ("overrides", "fleet"),
    [
        ({"washers.big": {"capacity": 12}}, {"W1": 6, "W2": 6, "big": 12}),
        ({"washers.1": {"capacity": 12}}, {"W1": 6, "W2": 6, "X": 12}),
        ({"washers.W": None, "washers.big": {"capacity": 12}}, {"big": 12}),
        ({"washers[0].count": 1, "washers.big": {"capacity": 12}}, {"W": 6, "big": 12}),
    ],
)
def test_washers_are_added_removed_and_replaced(overrides, fleet):
    [option] = changed({"options": {"new": overrides}}).options
    for scenario in (changed(overrides), option):
        assert {washer.id: washer.capacity for washer in scenario.washers} == fleet


def test_sections_that_the_scenario_lacks_can_be_set():
    shift = "{count: 2, hours: 14:00-22:00}"
    scenario = changed({"staff.load": 3, "staff.shifts.late": shift, "prices.water": 0.004})
    assert (scenario.staff.load.mean, scenario.staff.crews[0].count) == (3, 2)
    assert scenario.prices.water == 0.004


def test_a_path_leads_into_an_option():
    [option] = changed({"options.more.washers.0.count": 3}).options
    assert (option.name, len(option.washers)) == ("more", 3)


def test_a_path_leads_into_a_chosen_policy_that_is_not_listed():
    overrides = {"policies.lookahead.futures": 8, "policies.lookahead.horizon": 60}
    entries = load_scenario("hospital", overrides, None, ["lookahead"]).policies
    assert [each.settings for each in entries if each.name == "lookahead"] == [
        {"futures": 8, "horizon": 60}
    ]
    assert "no entry 'lookahead'" in str(refusal(load_scenario, "hospital", overrides))

"""Every part of a department at once, through the command and its files."""

from pathlib import Path

import pandas as pd
import pytest

import washplan
from analysis.metrics.waits import WAIT_CAUSES

MORNING = """
run_length: 1 d
backlog_at: 10:00
programs:
  standard: {duration: 60, water: 100, energy: 10, cost: 5}
prices: {water: 0.01, energy: 0.5}
washers:
  - id: W
    capacity: 6
    hours: 08:00-18:00
    end_by_closing: true
    test_cycle: {duration: 30, water: 50, energy: 2, cost: 1}
    cost_per_day: 40
staff:
  count: 1
  hours: 08:00-18:00
  preclean: 10
  load: 3
  unload: 2
  cost_per_hour: 30
  sinks: 1
  sink_cost_per_day: 6
arrivals:
  - {name: theatre, times: [07:05, 07:10], size: 6, collect: 40, transport: 10, soak: {max: 3 h}}
  - {name: urgent, times: [09:00], size: 3, fast_track: true, soak: {min: 15}}
policies: [fifo]
"""


def test_a_morning_worked_by_hand(command):
    """The two theatre sets take the 07:20 round, and are at the sink from 08:00 to 08:20.

    The first is loaded after the test cycle, at 08:30. The urgent set is cleaned by 09:10, soaked
    by 09:15, and overtakes the second. Each cycle blocks the washer for 3 + 60 + 2 minutes.
    """
    Path("morning.yaml").write_text(MORNING)
    assert command("run morning.yaml --jobs 1")[0] == 0
    sets, runs, streams, washers = (
        pd.read_csv(f"results/{name}.csv") for name in ("sets", "runs", "streams", "washers")
    )
    assert sets[["used", "arrival", "start", "end"]].to_numpy().tolist() == [
        [425, 450, 513, 573],
        [430, 450, 643, 703],
        [540, 540, 578, 638],
    ]
    cycles = 3 * (5 + 1 + 5) + (1 + 0.5 + 1)
    expected = {
        "mean_wait": (63 + 193 + 38) / 3,
        "mean_turnaround": (148 + 273 + 98) / 3,
        "over_soak_share": 1 / 3,
        "backlog": 2,
        "staff_utilisation": 45 / 600,
        "utilisation": 180 / 600,
        "test_cycles": 1,
        "water_per_set": 350 / 3,
        "energy_per_set": 32 / 3,
        "cost": cycles + 40 + 6 + 300,
        "cost_per_set": (cycles + 346) / 3,
        "wait_closed": (30 + 20 + 30 + 10) / 3,
        "wait_sink": (10 + 20 + 10) / 3,
        "wait_soak": 5 / 3,
        "wait_staff": 3,
        "wait_busy": (130 + 20) / 3,
    }
    assert runs.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert streams[["stream", "sets", "mean_wait", "over_soak_share"]].to_numpy().tolist() == [
        ["theatre", 2, 128, 0.5],
        ["urgent", 1, 38, 0],
    ]
    own = washers.loc[0, ["batches", "sets", "test_cycles", "fill", "water", "cost"]]
    assert own.tolist() == pytest.approx([3, 3, 1, 15 / 18, 350, cycles + 40])


def test_the_example_blames_the_sink_and_a_sink_helps_more_than_a_washer():
    runs = washplan.run("full-department", policies=["first-fit"], replications=3, jobs=1).runs
    causes = runs[list(WAIT_CAUSES)]
    assert causes.sum(axis=1).tolist() == pytest.approx(runs["mean_wait"].tolist())
    assert causes[runs["scenario"] == "full-department"].mean().idxmax() == "wait_sink"
    wait = runs.groupby("scenario")["mean_wait"].mean()
    assert wait["third sink"] < wait["fifth washer"] < wait["full-department"]
    assert runs["unwashed"].sum() == runs["overtime"].sum() == 0


def test_demand_scales_a_log_through_the_command(command):
    Path("log.csv").write_text("arrival,size\n" + "".join(f"{n * 30},1\n" for n in range(20)))
    line = "run log.csv --washers 2 --capacity 6 --cycle 60 --policy fifo --jobs 1"
    assert command(f"{line} --set demand=1.5 --replications 2")[0] == 0
    assert pd.read_csv("results/runs.csv")["sets"].tolist() == [30, 30]

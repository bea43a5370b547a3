"""The policy `recorded`: what a log says really happened."""

import math

import pytest

import washplan
from tests.departments import department

HEADER = "id,arrival,size,start,end,washer\n"
LOG = "a,0,2,30,95,W2\nb,10,3,30,95,W2\nc,20,6,50,110,w1\n"


@pytest.fixture
def run_log(tmp_path):
    def call(rows=LOG, *streams, header=HEADER, stream=None, policies=(), **keys):
        (tmp_path / "log.csv").write_text(header + rows)
        logged = {"name": "log", "file": str(tmp_path / "log.csv"), **(stream or {})}
        scenario = department(logged, *streams, washer={"count": 2}, **keys)
        return washplan.run(scenario, policies=policies, jobs=1)

    return call


def recorded(table):
    return table[table["policy"] == "recorded"]


def test_it_has_the_logs_own_cycles_beside_the_policies(run_log):
    results = run_log()
    assert results.runs["policy"].tolist() == ["fifo", "recorded"]
    cycles = recorded(results.batches)[["washer", "start", "end", "load", "sets"]]
    assert cycles.to_numpy().tolist() == [["W2", 30, 95, 5, 2], ["W1", 50, 110, 6, 1]]
    row = recorded(results.runs).iloc[0]
    assert row["mean_wait"] == pytest.approx((30 + 20 + 30) / 3)
    assert row["utilisation"] == pytest.approx(125 / 220)
    assert math.isnan(row["wait_busy"])
    assert not results.warnings


def test_sets_scanned_one_by_one_are_one_cycle(run_log):
    rows = "a,0,1,30,,W1\nb,0,1,31,,W2\nc,0,1,32,,W1\nd,0,1,35,,W1\ne,0,1,100,,W1\n"
    results = run_log(rows)
    cycles = recorded(results.batches)[["washer", "start", "sets"]]
    assert cycles.to_numpy().tolist() == [["W2", 31, 1], ["W1", 35, 3], ["W1", 100, 1]]
    assert any("within 5 minutes" in warning for warning in results.warnings)


def test_starts_alone_are_enough(run_log):
    results = run_log("0,2,30\n10,3,30\n20,6,50\n", header="arrival,size,start\n")
    cycles = recorded(results.batches)[["washer", "start", "end"]]
    assert cycles.to_numpy().tolist() == [["W1", 30, 90], ["W2", 50, 110]]
    assert any("last their mean time" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (LOG + "d,30,1,,,\n", "only 3 rows of 'log' have a start"),
        (LOG + "d,30,1,60,120,W1\n", "overlap on one washer"),
        (LOG + "d,30,2,30,95,W2\n", "over the washer's capacity"),
        (LOG.replace("W2", "Miele"), "'Miele' is W2"),
    ],
)
def test_what_the_model_cannot_explain_gets_a_warning(run_log, rows, warning):
    assert any(warning in each for each in run_log(rows).warnings)


def test_sets_that_the_log_does_not_cover_are_left_out_with_one_warning(run_log):
    results = run_log(LOG, {"name": "wards", "rate": 6}, run_length=100, replications=3)
    assert recorded(results.runs)["sets"].tolist() == [3, 3, 3]
    assert sum("'wards' has no log" in warning for warning in results.warnings) == 1


def test_a_start_before_the_transport_ends_is_left_out(run_log):
    results = run_log(stream={"transport": 25})
    assert recorded(results.sets)["set"].tolist() == ["a", "c"]
    assert any("before they can have arrived" in warning for warning in results.warnings)


def test_it_stands_only_beside_the_department_as_written(run_log):
    runs = run_log(options={"third": {"washers.0.count": 3}}).runs
    assert recorded(runs)["scenario"].tolist() == ["test"]
    assert recorded(run_log(demand=2, replications=2).runs).empty


def test_it_is_refused_without_starts(run_log):
    with pytest.raises(washplan.InputError, match="needs a log with each wash's 'start'"):
        run_log("0,2\n", header="arrival,size\n", policies=["fifo", "recorded"])

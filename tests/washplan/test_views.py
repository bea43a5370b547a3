"""Views that are built by hand, their reprs, and the random generator of a user's policy."""

import copy
import math
import pickle

import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, repeatable, run, sets_at
from washplan import Case, Decision, InputError, LineView, Set, View, Washer

BUSY = department(
    RANDOM_SETS,
    washer={"count": 2},
    programs={"standard": {"duration": {"uniform": [50, 70]}}},
    run_length="10 h",
)


def in_order(view, sets):
    start = {}
    for washer in view.free:
        start[washer] = washer.first_fit(sets)
        sets = [item for item in sets if item not in start[washer]]
    return Decision(start=start)


def shuffled(view):
    return in_order(view, [view.queue[i] for i in view.random.permutation(len(view.queue))])


def test_a_random_policy_repeats_beside_others_on_workers_and_when_stepped():
    alone = washplan.run(BUSY, policies=[shuffled], replications=2, jobs=1)
    beside = washplan.run(BUSY, policies=["first-fit", shuffled], replications=2, jobs=2)
    runs = repeatable(beside.runs.query("policy == 'shuffled'").reset_index(drop=True))
    assert runs["mean_wait"].tolist() == alone.runs["mean_wait"].tolist()
    assert beside.runs["mean_wait"].nunique() == 4
    simulation = washplan.Simulation(BUSY, 2)
    while view := simulation.next_epoch():
        simulation.apply(shuffled(view))
    assert simulation.results().runs["mean_wait"][0] == alone.runs["mean_wait"][1]


def test_drawing_moves_nothing_else_and_each_replication_and_seed_has_its_own_stream():
    def wasteful(view):
        view.random.random(7)
        return in_order(view, view.queue)

    sets = washplan.run(BUSY, policies=["first-fit", wasteful], replications=1, jobs=1).sets
    plain, drawing = (
        each.drop(columns="policy").reset_index(drop=True) for _, each in sets.groupby("policy")
    )
    pd.testing.assert_frame_equal(plain, drawing)
    fixed = department(*sets_at((0, 1)))
    draws = [
        washplan.Simulation(fixed, replication, seed=seed).next_epoch().random.random()
        for replication, seed in [(1, 1), (2, 1), (1, 2), (1, 1)]
    ]
    assert len(set(draws)) == 3
    assert draws[0] == draws[3]


def test_a_line_has_a_generator_that_repeats():
    draws = []

    class Picky:
        def decide(self, view):
            return in_order(view, view.queue)

        def pick(self, view):
            draws.append(view.random.random())

    packing = {"name": "packing", "time": 5, "places": 1}
    for _ in range(2):
        run(*sets_at((0, 1), (0, 1), (0, 1)), stations=[packing], policies=[Picky], replications=1)
    assert len(set(draws)) * 2 == len(draws) > 0


def test_a_built_view_shows_what_a_run_shows():
    streams = [*sets_at((0, 4), (0, 3)), *sets_at((0, 2), fast_track=True, due=90)]
    streams += sets_at((20, 1), notice=30)
    real = washplan.Simulation(department(*streams, washer={"count": 2})).next_epoch()

    def rebuilt(sets):
        keys = ("arrival", "due", "fast_track", "weight")
        return [Set(x.id, x.size, **{key: getattr(x, key) for key in keys}) for x in sets]

    queue = rebuilt(sorted(real.queue, key=lambda item: item.size, reverse=True))
    built = View(queue, [Washer("W1"), Washer("W2")], announced=rebuilt(real.announced))
    for name in ("queue", "announced", "coming", "washers", "free", "now", "store", "cases"):
        assert repr(getattr(built, name)).removesuffix(".0") == repr(
            getattr(real, name)
        ).removesuffix(".0")
    assert repr(built) == repr(real)
    assert repr(in_order(built, built.queue)) == repr(in_order(real, real.queue))
    assert built.washers[0].hours == real.washers[0].hours
    with pytest.raises(InputError, match="one is from a run and one built by hand"):
        View(real.queue)
    with pytest.raises(InputError, match="one is from a run and one built by hand"):
        real.free[0].first_fit(queue)


def test_sizes_add_exactly():
    for size, count in [(0.1, 3), (1 / 6, 36), (1 / 17, 17)]:
        sets = [Set(str(n), size) for n in range(count + 1)]
        assert len(Washer(capacity=round(size * count, 9)).first_fit(sets)) == count


def test_one_washer_serves_in_views_of_different_times():
    washer, item = Washer(next_stop=100, loading=5), Set("a", program="delicate")
    early, late = View([item], [washer], now=35), View([item], [washer], now=36)
    assert in_order(early, early.queue).start == {washer: [item]}
    assert in_order(late, late.queue).start[washer] == []
    assert (early.free[0].expected_free, late.free[0].expected_free) == (35, 36)
    assert early.free[0] != Washer(next_stop=100, loading=5)
    assert Washer(cycle={"standard": 45}).duration_of(item) is None


def test_the_loop_and_readiness_can_be_built():
    a, b = Set("a", tray="hip"), Set("b", arrival=3)
    cases = [Case(name, "ortho", time, 90, (("hip", 1),)) for name, time in [("y", 9), ("x", 8)]]
    keys = {"store": {"hip": 0}, "cases": cases, "needed_at": {"a": 8}, "seed": 4}
    view, line = View([b, a], ready_at={"a": 7}, **keys), LineView([b, a], **keys)
    assert (view.now, view.ready_at(a), view.ready_at(b), line.line) == (7, 7, 3, (a, b))
    for each in (view, line):
        assert (each.needed_at(a), each.needed_at(b)) == (8, math.inf)
        assert ([case.id for case in each.cases], each.store["hip"]) == (["x", "y"], 0)
    assert view.random.random() == line.random.random() != View([a]).random.random()


def test_sets_can_be_copied_and_pickled():
    for item in (Set("a", 0.5, due=3), washplan.Simulation(BUSY).next_epoch().queue[0]):
        assert pickle.loads(pickle.dumps(item)) == copy.deepcopy(item) == item
        assert type(copy.copy(item)) is Set


def test_reprs():
    sets = [Set(str(n), 1 / 3, arrival=1.5, due=60) for n in range(10)]
    assert repr(sets[0]) == "Set('0', size=0.333, arrival=1.5, due=60)"
    assert repr(Washer("A", expected_free=5)) == "Washer('A', capacity=6, expected_free=5)"
    assert repr(View(sets)).endswith("'7', and 2 more], free=['W'])")
    assert repr(LineView(sets[:1])) == "LineView(now=1.5, station='sink', line=['0'])"
    assert repr(Decision()) == "Decision()"
    decision = Decision(start={"W": sets[:2]}, ask_again_at=7.0)
    assert repr(decision) == "Decision(start={'W': ['0', '1']}, ask_again_at=7)"
    load = iter(sets)
    assert "iterator" in repr(Decision(start={"W": load}))
    assert len(list(load)) == 10


A = Set("a", arrival=5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Set("a", 0), "set 'a'.*size is 0"),
        (lambda: Set("a", "2"), "size is '2'"),
        (lambda: Set(1), "id is 1"),
        (lambda: Set("a", due=math.nan), "due is nan"),
        (lambda: Set("a", arrival="8:00"), "arrival is '8:00'"),
        (lambda: Washer(capacity=-1), "washer 'W'.*capacity is -1"),
        (lambda: Washer(cycle={"standard": 0}), "cycle is 0"),
        (lambda: View([]), "queue is empty"),
        (lambda: View(A), "queue is Set"),
        (lambda: View([2]), "queue has 2"),
        (lambda: View([A, A]), "'a' twice"),
        (lambda: View([A], 3), "washers is 3"),
        (lambda: View([A], now=4), "has not arrived"),
        (lambda: View([A], now="4"), "now is '4'"),
        (lambda: View([A], now=6, ready_at={"a": 7}), "not ready"),
        (lambda: View([A], needed_at={"b": 7}), "no set's id"),
        (lambda: View([A], [Washer(broken=True)]), "no washer is free"),
        (lambda: LineView([A], seed=-1), "seed is -1"),
    ],
)
def test_what_cannot_be_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()

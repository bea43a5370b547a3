"""The Gymnasium environment, and agents as policies."""

import importlib
import math
import sys
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import washplan
from tests.departments import RANDOM_SETS, department, sets_at
from washplan import InputError, Set, View, Washer
from washplan.rl import ACTIONS, FEATURES, AgentPolicy

ID = "washplan.rl:Washplan-v0"
WAIT, FIRST_FIT = 0, 1
BUSY = department(
    {**RANDOM_SETS, "due": 100, "notice": 20, "weight": {"integers": [1, 3]}, "transport": 4},
    {"rate": 0.5, "size": 1, "program": "gentle", "due": 70, "fast_track": True},
    washer={"count": 3, "breakdowns": {"between": "10 h", "repair": 45}},
    programs={
        "standard": {"duration": {"uniform": [50, 70]}, "fail_rate": "10%", "cost": 3, "water": 2},
        "gentle": {"duration": 40, "family": "gentle", "cost": 5},
    },
    staff={"count": 2, "preclean": {"uniform": [2, 8]}, "load": 2, "unload": 3},
    run_length="12 h",
    warmup="2 h",
)
BUSY["arrivals"][0]["program"] = "standard"
LOOP = department(
    {"rate": 1, "size": 2, "due": 80},
    washer={"count": 2},
    stations=[
        {"name": "packing", "time": {"uniform": [4, 8]}, "places": 1},
        {
            "name": "steriliser",
            "programs": {"steam": {"duration": 50, "cost": 7}},
            "machines": [{"id": "S", "capacity": 8}],
        },
    ],
    trays={"hip": {"stock": 2, "size": 2}},
    cases=[{"name": "ortho", "rate": 0.6, "needs": {"hip": 1}, "duration": 60}],
    run_length="16 h",
    warmup="2 h",
)
OBJECTIVES = [
    *("flow_time", "tardiness", "makespan", "loop_time"),
    *("late_jobs", "max_lateness", "batches", "cost"),
    {"flow_time": 1, "batches": 30},
    {"tardiness": 2, "late_jobs": 50, "makespan": 0.5},
]


def make(scenario=BUSY, **keys):
    return gymnasium.make(ID, scenario=scenario, **keys)


def erratic(observation, mask):
    """Every bit of the observation matters to it, and it heeds no mask."""
    return int(observation.view(np.uint32).sum() % 1009) % len(mask)


def play(env, agent, **keys):
    """The rewards of one episode, and its last info."""
    observation, info = env.reset(**keys)
    rewards, terminated = [], False
    while not terminated:
        assert observation in env.observation_space
        assert info["action_mask"].tolist() == env.action_masks().tolist()
        assert info["action_mask"].any()
        action = agent(observation, info["action_mask"])
        observation, reward, terminated, truncated, info = env.step(action)
        assert not truncated
        rewards.append(reward)
    return rewards, info


def objectives(scenario, policy, replications=1, **keys):
    results = washplan.run(scenario, policies=[policy], replications=replications, jobs=1, **keys)
    return results.runs["objective"].tolist()


@pytest.mark.parametrize("scenario", ["hospital", LOOP, department(*sets_at((0, 1)))])
def test_gymnasiums_checker_has_nothing_to_say(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(scenario))


@pytest.mark.parametrize(
    ("scenario", "objective"),
    [*((BUSY, x) for x in OBJECTIVES), *((LOOP, x) for x in [*OBJECTIVES, "case_delay"])],
    ids=lambda value: "loop" if value is LOOP else "busy" if value is BUSY else str(value),
)
def test_rewards_sum_to_minus_the_objective_that_the_agent_gets_under_run(scenario, objective):
    scenario = scenario | {"objective": objective}
    env, accruals = make(scenario), []
    rewards, info = play(env, lambda *x: accruals.append(env._accrual) or erratic(*x), seed=1)
    value = objectives(scenario, AgentPolicy(erratic), 2)[1]
    assert info["objective"] == value > 0
    assert math.fsum(rewards) == pytest.approx(-value, rel=1e-12)
    assert max(rewards) < 1e-9
    assert accruals[0].so_far() == pytest.approx(value)  # the last reward had nothing to correct
    assert any(rewards[:-1])


def test_rewards_sum_to_minus_a_negative_lateness():
    scenario = department(*sets_at((0, 4), (10, 4), due=200), objective="max_lateness")
    assert sum(play(make(scenario), lambda *_: FIRST_FIT, seed=0)[0]) == 90


def test_the_last_reward_corrects_for_the_sets_of_cancelled_cases():
    scenario = LOOP | {"cases": [LOOP["cases"][0] | {"cancel_after": 10}]}
    rewards, _ = play(env := make(scenario), erratic, seed=1)
    assert env.results().runs["cancelled_share"][0] > 0
    assert -math.fsum(rewards) == pytest.approx(objectives(scenario, AgentPolicy(erratic), 2)[1])


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("flow_time", [-(60 + 50) / 2, -10 / 2, -60 / 2]),
        ("tardiness", [-(20 + 10) / 2, -10 / 2, -60 / 2]),
        ("loop_time", [-(60 + 50) / 2, -10 / 2, -60 / 2]),
        ("makespan", [-60, 0, -70]),
    ],
)
def test_each_reward_is_the_cost_incurred_during_its_step(objective, expected):
    env = make(department(*sets_at((0, 4), (10, 4), due=40), objective=objective), wait=10)
    actions = iter([FIRST_FIT, WAIT, FIRST_FIT])
    assert play(env, lambda *_: next(actions), seed=0)[0] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["first-fit", "fifo", "edd"])
def test_one_action_throughout_is_the_rule_of_that_name(rule):
    _, info = play(make(), lambda *_: ACTIONS.index(rule), options={"replication": 2})
    assert info["objective"] == objectives(BUSY, rule, 2)[1]


def test_each_action_builds_its_load():
    queue = [
        Set("a", 3),
        Set("b", 4, due=90),
        Set("c", 2),
        Set("d", 1, weight=0.1),
        Set("e", 5),
        Set("f", 1, family="gentle", weight=0.1),
    ]
    view = View(queue, [Washer()], needed_at={"e": 50})
    loads = {}
    for number, name in enumerate(ACTIONS):
        decision = AgentPolicy(lambda *_, number=number: number).decide(view)
        loads[name] = "".join(item.id for load in decision.start.values() for item in load)
    assert loads == {
        "wait": "",
        "first-fit": "acd",
        "fifo": "a",
        "edd": "bc",
        "needed-first": "ed",
        "smallest-first": "cad",
        "largest-first": "ed",
        "other-family": "f",
    }


def test_the_observation_and_the_mask_of_a_known_view():
    seen = []
    view = View(
        [Set("a", 3, arrival=300, due=480)],
        [Washer("A", next_stop=540), Washer("B", expected_free=380), Washer("C", broken=True)],
        now=360,
        announced=[Set("b", 2, arrival=375)],
    )
    AgentPolicy(lambda *given: seen.extend(given) or WAIT).decide(view)
    shown = dict(zip(FEATURES, seen[0].tolist(), strict=True))
    expected = {"day_sin": 1, "time_left": 1, "until_stop": 0.75, "others_free": 0, "broken": 1 / 3}
    expected |= {"next_free": 0.25, "queue_size": 1 / 3, "longest_wait": 0.5, "due_slack": 0.5}
    expected |= {"next_coming": 0.2, "next_fits": 1, "coming_size": 0.25, "need_slack": 1}
    expected |= {"edd.fill": 0.5, "edd.weight": 0.2, "edd.cycle": 0.5, "other-family.fill": 0}
    assert {name: shown[name] for name in expected} == pytest.approx(expected)
    assert seen[1].tolist() == [1, 1, 1, 1, 0, 1, 1, 0]


def test_observations_do_not_depend_on_what_has_yet_to_be_announced():
    def observations(*later):
        seen = []
        env = make(department(*sets_at((0, 4), (10, 4), (20, 1), *later), run_length=900))
        play(env, lambda *given: seen.append((env.view.now, given[0].tolist())) or 1, seed=0)
        return [each for each in seen if each[0] < 61]

    assert observations((61, 2)) == observations((61, 6), (62, 3), (800, 1))
    assert len(observations()) == 2


def test_an_agent_that_always_waits_is_made_to_start():
    env = make(department(*sets_at((5, 1)), washer={"count": 3}), max_wait=40)
    _, info = env.reset(seed=0)
    times = []
    while "objective" not in info:
        times.append((info["now"], info["action_mask"][WAIT]))
        info = env.step(WAIT)[-1]
    assert times == [(5, 1), (20, 1), (35, 1), (45, 0)]  # alike washers are asked once
    assert (info["was_masked"], info["objective"]) == (True, 100)


def test_an_episode_ends_even_if_waiting_is_unlimited():
    scenario, keys = department(*sets_at((5, 1))), {"wait": math.inf, "max_wait": math.inf}
    rewards, _ = play(make(scenario, **keys), lambda *_: WAIT, seed=0)
    assert [-sum(rewards)] == objectives(scenario, AgentPolicy(lambda *_: WAIT, **keys))


def test_a_washer_of_another_kind_is_asked_after_one_waits():
    actions, big = iter([WAIT, FIRST_FIT]), Washer("C", 8)
    view = View([Set("a")], [Washer("A"), Washer("B"), big])
    assert list(AgentPolicy(lambda *_: next(actions)).decide(view).start) == [big]


def test_a_replication_without_sets_has_one_step_and_no_reward():
    rewards, info = play(
        make(department({"rate": 1e-6, "size": 1}, run_length=60)), erratic, seed=0
    )
    assert rewards == [0]
    assert math.isnan(info["objective"])


def test_seeds_map_to_replications_and_a_plain_reset_moves_on():
    env = make()

    def replications(seed):
        return [env.reset(seed=each)[1]["replication"] for each in (seed, None, None)]

    first, second = replications(0), replications(np.int64(1))
    assert (first[0], second[0], replications(0)) == (1, 2, first)
    assert len({*first, *second}) == 6
    assert min(first[1:] + second[1:]) >= 10**6
    _, info = play(env, erratic)
    (run,) = env.results().runs.itertuples()
    assert (run.replication, run.objective) == (info["replication"], info["objective"])


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.thorough)])
def test_a_vector_environment_runs_on_through_its_episodes(mode):
    envs = gymnasium.make_vec(ID, 2, vectorization_mode=mode, scenario=BUSY)
    observations, info = envs.reset(seed=0)
    totals, ended, seen = np.zeros(2), [], set()
    while len(ended) < 4:
        actions = list(map(erratic, observations, info["action_mask"]))
        observations, rewards, terminated, _, info = envs.step(actions)
        totals += rewards
        seen.update(info["replication"].tolist())
        for place in np.flatnonzero(terminated):
            ended.append(info["objective"][place])
            assert totals[place] == pytest.approx(-ended[-1])
            totals[place] = 0
    assert np.array(envs.call("action_masks")).shape == (2, len(ACTIONS))
    envs.close()
    assert len(set(ended)) == 4 <= len(seen)
    assert set(objectives(BUSY, AgentPolicy(erratic), 2)) < set(ended)


def test_a_random_agent_runs_from_a_file_as_in_the_environment(tmp_path):
    (tmp_path / "agent.py").write_text(
        "from washplan.rl import AgentPolicy\n"
        "def agent(observation, mask, random):\n"
        "    return random.choice(mask.nonzero()[0])\n"
        "policy = AgentPolicy(agent, wait=7)\n"
    )
    env = make(wait=7)
    _, info = play(env, lambda _, mask: env.view.random.choice(mask.nonzero()[0]), seed=0)
    assert objectives(BUSY, f"{tmp_path / 'agent.py'}:policy") == [info["objective"]]


@pytest.mark.parametrize("name", washplan.examples())
def test_every_example_can_be_stepped(name):
    env = make(name)
    env.action_space.seed(0)
    env.reset(seed=0)
    for _ in range(30):
        observation, reward, terminated, _, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert math.isfinite(reward)
        if terminated:
            break


@pytest.mark.thorough
@pytest.mark.parametrize("name", washplan.examples())
def test_every_example_gives_the_objective_of_run(name):
    rewards, _ = play(make(name), erratic, seed=0)
    assert -math.fsum(rewards) == pytest.approx(objectives(name, AgentPolicy(erratic))[0])


@pytest.mark.parametrize("action", [-1, 8, 1.0, "wait", None, [1], np.array([1, 2])])
def test_an_action_outside_the_space_is_refused_and_changes_nothing(action):
    env = make(department(*sets_at((0, 1))))
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"there is no action .* 0 \(wait\)"):
        env.step(action)
    assert env.step(np.array(FIRST_FIT))[1:3] == (-60, True)
    with pytest.raises(InputError, match="no episode is under way"):
        env.step(WAIT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make(wait=0), "wait.*1 or more"),
        (lambda: make(max_wait="4 h"), "max_wait.*minutes"),
        (lambda: make("hospitl"), "hospital"),
        (lambda: make().step(WAIT), "Call reset"),
        (lambda: make().results(), "not over"),
        (lambda: make().reset(seed=-1), "seed"),
        (lambda: make().reset(options={"replication": 0}), "replication"),
        (lambda: make().reset(options={"day": 1}), "only option"),
        (lambda: AgentPolicy(np.zeros(3)), "function of the observation and the mask"),
        (lambda: AgentPolicy(lambda view: 0), "function of the observation and the mask"),
        (lambda: objectives(BUSY, AgentPolicy(lambda *_: 9)), "'agent' at minute.*no action 9"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_without_gymnasium_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "washplan.rl")
    with pytest.raises(ImportError, match=r"needs Gymnasium.*\[rl\]"):
        importlib.import_module("washplan.rl")


def test_every_public_name_action_and_feature_is_described():
    text = (Path(__file__).parents[2] / "docs/reinforcement-learning.md").read_text("utf-8")
    names = [*washplan.rl.__all__, *ACTIONS, *(name.rpartition(".")[2] for name in FEATURES)]
    assert [name for name in names if f"`{name}" not in text and f".{name}`" not in text] == []


def test_a_station_with_a_policy_of_its_own_is_left_to_it():
    packing, steriliser = LOOP["stations"]
    scenario = LOOP | {"stations": [packing, steriliser | {"policy": "full-load"}]}
    env, stations = make(washplan.load_scenario(scenario)), set()
    _, info = play(env, lambda *x: stations.add(env.view.station) or erratic(*x), seed=0)
    assert stations == {"washers"}
    assert objectives(scenario, AgentPolicy(erratic)) == [info["objective"]]


def test_a_log_serves_as_the_scenario(tmp_path):
    (log := tmp_path / "log.csv").write_text("arrival,size\n0,4\n10,4\n")
    env = make(log, washers=1, capacity=6, cycle=60)
    assert sum(play(env, lambda *_: FIRST_FIT)[0]) == -(60 + 110) / 2

"""Each objective has one definition, and an objective that nothing declares is refused."""

import numpy as np
import pytest
from hypothesis import given, settings

from scheduling import auto, branch_and_bound, local_search, methods, objectives, rollouts
from scheduling.bounds import lower_bound
from scheduling.branch_and_bound import dominance, driver, loads, tree, visited_states
from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.model.instance import ExactBatch
from scheduling.model.problem import Incumbent
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import KINDS, OBJECTIVES, PLAIN_OBJECTIVES, valid_for
from scheduling.timing import dispatch
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import checked_value, on_like_machines, problem_of
from tests.scheduling.strategies import instances

UNKNOWN = len(KINDS)


def small(objective):
    columns = {"duration": [3, 5, 4, 2, 3], "size": [2, 1, 2, 1, 3], "release": [0, 0, 1, 4, 0]}
    return on_like_machines(objective, 4, due=6, **columns)


def one_by_one(problem):
    return dispatch(problem, [[job] for job in range(len(problem.size))])


def uncompiled(function):
    return getattr(function, "py_func", function)


@settings(max_examples=40)
@given(instances())
def test_the_definitions_agree_with_the_verifier(instance):
    scaled = scale(instance)
    checked_value(scaled, one_by_one(scaled.problem))


def test_the_verifier_notices_a_wrong_definition(monkeypatch):
    monkeypatch.setattr(objectives, "TARDINESS", -1)
    monkeypatch.setattr(objectives, "FLOW_TIME", OBJECTIVES.index("tardiness"))
    scaled = scale(small("tardiness"))
    plan = one_by_one(scaled.problem)
    assert verify(scaled.instance, scaled.true_batches(plan)) != scaled.true_bound(plan.value)


def test_an_unknown_name_is_neither_scaled_nor_verified():
    instance = on_like_machines("tardiness", 1, duration=[3])
    object.__setattr__(instance, "objective", "earliness")
    with pytest.raises(ValueError, match="not in tuple"):
        scale(instance)
    with pytest.raises(NotImplementedError, match="earliness"):
        verify(instance, [ExactBatch("M0", 0, 3, ("0",))])


@pytest.mark.parametrize("name", methods.METHODS)
def test_every_method_refuses_an_unknown_objective(name, monkeypatch):
    monkeypatch.setattr(methods, "KINDS", (*KINDS, "earliness"))
    with pytest.raises(InputError, match="earliness is asked for"):
        methods.METHODS[name].check(problem_of(small("tardiness"))._replace(objective=UNKNOWN))


ONES = np.ones(5, np.int64)
ENTRY_POINTS = {
    "auto": lambda problem, _: auto.solve(problem, Budget()),
    "portfolios": lambda problem, _: auto.portfolio_for(problem),
    "exact": lambda problem, _: branch_and_bound.solve(problem, Budget()),
    "exact, shared": lambda problem, best: branch_and_bound.improve(problem, Budget(), best),
    "local": lambda problem, _: local_search.solve(problem, Budget()),
    "local, shared": lambda problem, best: local_search.improve(problem, Budget(), best),
    "bound": lambda problem, _: uncompiled(lower_bound)(problem),
    "timing": lambda problem, _: one_by_one(problem),
    "candidates": lambda problem, _: rollouts.promising_loads(problem, 0, ONES),
    "race": lambda problem, _: uncompiled(rollouts.race)(problem, None, None, None, 0, 1),
}


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_no_search_takes_an_unknown_objective_for_another(name):
    problem = problem_of(small("tardiness"))
    with pytest.raises(NotImplementedError, match="objective"):
        ENTRY_POINTS[name](problem._replace(objective=UNKNOWN), Incumbent(one_by_one(problem)))


@pytest.mark.parametrize("objective", [*PLAIN_OBJECTIVES, "late_jobs"])
@pytest.mark.parametrize("modules", [(dominance, loads), (visited_states,), (tree,)])
def test_without_its_declaration_a_rule_or_bound_prunes_nothing(objective, modules, monkeypatch):
    monkeypatch.setattr(driver, "advance", uncompiled(tree.advance))  # which reads them anew
    monkeypatch.setattr(tree, "_STEPS_IN_WORK", 1)
    instance = small(objective)

    def solve():
        return branch_and_bound.solve(problem_of(instance), Budget())

    def withdraw(*modules):
        for module in modules:
            for name in [name for name in vars(module) if name.endswith("_VALID_FOR")]:
                monkeypatch.setattr(module, name, valid_for())

    if tree not in modules:
        withdraw(tree)  # on so few jobs, the bounds would leave the rules nothing to prune
    declared = solve()
    withdraw(*modules)
    undeclared = solve()
    assert declared.value == undeclared.value == optimum(instance)
    assert undeclared.work > declared.work

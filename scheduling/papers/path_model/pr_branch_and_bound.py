"""The paper's comparator: the branching of branch and price, with the preemptive bound alone."""

from scheduling.budget import Budget, Meter
from scheduling.model.problem import Plan, Problem
from scheduling.papers.path_model.graph import graph_of
from scheduling.papers.path_model.preemptive_bound import preemptive_bound
from scheduling.papers.path_model.schedules import first_schedule
from scheduling.papers.path_model.search import Search
from scheduling.papers.path_model.tree import FINISHED


def solve(problem: Problem, budget: Budget) -> Plan:
    return solve_counting_nodes(problem, budget)[0]


def solve_counting_nodes(problem: Problem, budget: Budget) -> tuple[Plan, int]:
    meter, graph = Meter(budget), graph_of(problem)
    search = Search(graph, first_schedule(graph))
    finished = any(search.advance(work, meter) == FINISHED for work in meter.slices())
    bound = search.best.cost if finished else preemptive_bound(graph)
    return search.best.plan(problem, graph, bound, meter.work), search.nodes

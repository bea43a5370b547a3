"""The cooling schedule of the annealing: its rounds, their temperatures, and penalty prices.

Rounds grow longer, so that an easy problem ends early and a hard one spends most of its budget in
one slow cooling. Under `break_ties`, every second round keeps the value and lowers the flow time.
"""

import math

import numpy as np

from scheduling.kernels.arrays import Record, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.objectives import BATCHES, FLOW_TIME, TARDINESS

MOVES_PER_ADJUSTMENT = 64  # moves between adjustments

# A preset is kept for as long as its rounds improve the value. Energy is measured in typical
# durations, of a machine or of a job of typical weight. Makespan and tardiness are flat in most
# moves, so the last three columns add a slope. Under `Terms` the unit is what such a duration is
# worth, or one late job or batch if time itself costs nothing.
_PRESET_COUNT = 2
_PRESETS = np.array(
    [  # first and last temperature; prices of flow time, busy time and loose packing
        [(0.01, 0.0003, 0.0, 0.2, 1.0), (0.1, 0.003, 0.0, 0.04, 0.04)],  # makespan
        [(0.6, 0.02, 1.0, 0.0, 0.0), (2.0, 0.02, 1.0, 0.0, 0.0)],  # flow time
        [
            (2.2, 0.04, 0.0, 0.4, 0.4),
            (1.0, 0.02, 0.0, 0.1, 0.1),
        ],  # tardiness, times `_tardiness_scale`
        [(0.3, 0.03, 0.0, 0.2, 0.2), (0.6, 0.05, 0.0, 0.6, 0.3)],  # late jobs
        [(0.2, 0.004, 0.0, 0.2, 0.2), (0.6, 0.01, 0.0, 0.05, 0.05)],  # maximum lateness
        [(0.01, 0.0003, 0.0, 0.0, 1.0), (0.1, 0.003, 0.0, 0.0, 0.3)],  # batches
        [(0.6, 0.01, 0.0, 0.0, 0.0), (1.5, 0.003, 0.0, 0.1, 0.4)],  # a weighted sum
        [(0.6, 0.003, 0.0, 0.05, 0.2), (0.1, 0.001, 0.0, 0.1, 0.5)],  # with a maximum in it
    ]
)
_VALUE_LOSS_PRICE = 4.0  # at first, of a loss in value during a round on ties
_OVERLOAD_PRICE = 4.0  # at first, of a typical size beyond capacity
_TOLERANCE = 1.3  # the greatest load, in capacities
_STEERING = 60.0  # the logarithm of how far a price can move in one round

_QUICK_BUDGET = 50_000  # moves
_GROWTH = 3
_FIRST_ROUND = 100  # moves for each job, as are the next two
_MOVES_TO_UNLOAD = 300
_MOVES_TO_REBUILD = 3000
_LONGEST_ROUND = 300  # times the square of the jobs; beyond that, more rounds beat longer ones

CONTROL = record_type(
    objective=int,
    break_ties=bool,
    jobs=int,
    typical_duration=float,
    typical_weight=float,
    typical_rate=float,  # the value that a typical job adds in a unit of time
    typical_size=float,
    sizes_differ=bool,
    bound=int,
    flow_bound=int,
    best_value=int,
    best_flow=int,
    best_peak=int,  # under `Terms`
    best_is_unsaved=bool,  # the current schedule is the best, and has not been copied
    finished=bool,
    moves=int,
    horizon=int,  # the count of moves at which the budget is expected to end
    improved_at=int,
    preset=int,
    value_before=int,  # the best value when this round began
    round_length=int,
    round_end=int,
    on_ties=bool,  # this round lowers the flow time
    temperature=float,
    final_temperature=float,
    # A move's energy is its changes times these prices.
    value_price=float,
    flow_price=float,
    busy_price=float,
    packing_price=float,
    overload_price=float,
    tolerance=float,  # the greatest load allowed, in capacities
)


@inline_kernel
def is_solved(control: Record) -> bool:
    """Whether the best schedule meets the bounds, so that the search can end."""
    settled = not control.break_ties or control.best_flow <= control.flow_bound
    return control.best_value <= control.bound and settled


@inline_kernel
def has_stalled(control: Record) -> bool:
    """Whether a small problem has gone so long without a gain that more search is waste."""
    return control.moves - control.improved_at > 20_000 + 500 * float(control.jobs) ** 3


@inline_kernel
def _is_quick(control: Record) -> bool:
    """Whether this is one of many small decisions, which ends once a longer round gains nothing."""
    return control.horizon <= _QUICK_BUDGET and not control.break_ties


@inline_kernel
def begin_round(control: Record) -> None:
    """Choose the next round's aim, length, temperatures and prices."""
    if control.moves > 0 and not control.on_ties and control.best_value == control.value_before:
        control.finished = _is_quick(control) and control.moves > control.round_length
        control.preset = (control.preset + 1) % _PRESET_COUNT
    control.on_ties = control.break_ties and (
        control.best_value <= control.bound or (control.moves > 0 and not control.on_ties)
    )
    control.value_before = control.best_value
    control.round_length = max(_next_length(control), MOVES_PER_ADJUSTMENT)
    control.round_end = control.moves + control.round_length
    _apply_preset(control)


@inline_kernel
def _next_length(control: Record) -> int:
    growth = 1 if control.on_ties and control.best_value > control.bound else _GROWTH
    length = max(growth * control.round_length, _FIRST_ROUND * control.jobs)
    length = min(length, _LONGEST_ROUND * control.jobs * control.jobs)
    left = control.horizon - control.moves
    if left >= (2 if _is_quick(control) else _GROWTH) * length:
        return length
    return left // 2 if control.break_ties and not control.on_ties else left


@inline_kernel
def _apply_preset(control: Record) -> None:
    objective = FLOW_TIME if control.on_ties else control.objective
    hot, cold, flow, busy, packing = _PRESETS[objective, control.preset]
    if objective == TARDINESS:
        scale = _tardiness_scale(control)
        hot, cold, busy, packing = hot * scale, cold * scale, busy * scale, packing * scale
    moves_a_job = control.round_length / control.jobs
    # A round that is too short to rebuild the schedule must stay cool.
    thoroughness = min(1.0, math.sqrt(moves_a_job / _MOVES_TO_REBUILD))
    control.temperature = hot * thoroughness
    control.final_temperature = min(cold, control.temperature / 4)
    control.value_price = _VALUE_LOSS_PRICE if control.on_ties else 1.0
    control.flow_price = flow / (control.typical_duration * control.typical_weight)
    control.busy_price = busy / control.typical_duration
    control.packing_price = packing / control.typical_duration
    control.overload_price = _OVERLOAD_PRICE
    # Passing through overloads frees tight packings. With equal sizes, swaps do that for less.
    worthwhile = control.sizes_differ and moves_a_job > _MOVES_TO_UNLOAD
    control.tolerance = _TOLERANCE if worthwhile else 1.0


@inline_kernel
def _tardiness_scale(control: Record) -> float:
    """The scale of the moves that matter, which is small where few jobs are late."""
    typical = control.jobs * control.typical_duration * control.typical_weight
    return min(max(math.sqrt(control.best_value / typical), 0.08), 1.5)


@inline_kernel
def adjust(control: Record, overloaded: bool, off_value: bool) -> None:
    """Cool a little, and steer the prices so that each constraint holds half of the time."""
    left = max(MOVES_PER_ADJUSTMENT, min(control.round_end, control.horizon) - control.moves)
    cooling = (control.final_temperature / control.temperature) ** (MOVES_PER_ADJUSTMENT / left)
    control.temperature *= cooling
    # The slopes fade, or they would move the optimum.
    if control.objective >= TARDINESS and control.objective != BATCHES:
        control.busy_price *= math.sqrt(cooling)
        control.packing_price *= math.sqrt(cooling)
    rate = 1 + min(0.05, _STEERING * MOVES_PER_ADJUSTMENT / control.round_length)
    control.overload_price = _steered(control.overload_price, overloaded, rate)
    if control.on_ties:
        control.value_price = _steered(control.value_price, off_value, rate)


@inline_kernel
def _steered(price: float, broken: bool, rate: float) -> float:
    return min(price * rate, 1e12) if broken else max(price / rate, 0.01)

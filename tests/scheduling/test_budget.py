import pytest

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import NEVER


@pytest.mark.parametrize(
    ("work", "most_work", "shared"),
    [(1100, NEVER, 500), (1100, 30, 30), (NEVER, NEVER, NEVER), (NEVER, 30, 30)],
)
def test_a_share_is_part_of_what_is_left_up_to_a_cap(work, most_work, shared):
    tracker = BudgetTracker(Budget(work=work))
    tracker.work = 100
    assert tracker.share(0.5, most_work).work == shared


def test_a_stage_counts_towards_its_tracker_even_if_it_fails():
    tracker = BudgetTracker(Budget(work=100))
    with pytest.raises(KeyError), tracker.stage(most_work=10) as stage:
        stage.work += 10
        assert stage.exhausted
        raise KeyError
    assert tracker.work_left == 90

import pandas as pd
import pytest

import washplan
from scenarios.instances.generators import PAPERS


@pytest.mark.parametrize("paper", PAPERS)
def test_a_seed_fixes_an_instance(paper):
    first, again, other = (washplan.generate(paper, seed=seed)["jobs"] for seed in (1, 1, 2))
    assert first == again != other


def test_a_table_sets_our_figures_beside_the_papers(tmp_path):
    choice = {"tables": ["3"], "only": {"jobs": 10, "machines": "1,2"}, "instances": 3}
    figures = washplan.reproduce("ozturk-2012", jobs=1, out=tmp_path, **choice)
    assert figures["published"].dropna().tolist() == [13, 100, 4.5, 100]  # gap and proven, in %
    assert (figures["instances"] == 3).all()
    assert pd.read_csv(tmp_path / "ozturk-2012.csv")["ours"].tolist() == pytest.approx(
        figures["ours"].tolist()
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: washplan.generate("ozturk"), "Did you mean"),
        (lambda: washplan.generate("ozturk-2017", job=3), "Did you mean 'jobs'"),
        (lambda: washplan.reproduce("ozturk-2017", tables=["9"]), "no table '9'"),
        (lambda: washplan.reproduce("ozturk-2017", only={"jobs": 7}), "no row has"),
        (lambda: washplan.reproduce("ozturk-2017", instances=0), "instances"),
    ],
)
def test_bad_choices_are_refused(call, message):
    with pytest.raises(washplan.InputError, match=message):
        call()

"""The page of `washplan benchmark` fits a phone."""

import washplan
from tests.browser.pages import drawn_charts, fits_window, label_faults


def test_a_benchmarks_page_fits_a_phone_and_keeps_names_as_text(visit, tmp_path):
    def bold(instance):
        batches = [(instance.machines[0].id, [job.id]) for job in instance.jobs]
        return batches, sum(job.duration for job in instance.jobs)

    drawn = [washplan.generate("dupont-2002", seed=seed, jobs=6) for seed in range(8)]
    own = {"name": bold, "label": "<img src=x onerror=alert(1)>"}
    washplan.benchmark(*drawn, methods=["fflpt", "bflpt", "sds", own], out=tmp_path, jobs=1)
    page = visit(tmp_path / "benchmark.html", width=360)
    assert (drawn_charts(page), fits_window(page), label_faults(page)) == (3, True, [])
    assert page.locator("img").count() == 0

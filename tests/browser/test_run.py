import shlex

import pandas as pd
import pytest

import washplan
from tests.browser.pages import drawn_charts, fits_window
from tests.departments import department, repeatable, run, sets_at


def seek(page, minute):
    page.locator("#time").fill(str(minute))


def floor(page, side=0):
    """The counts, the sets in each lane, and what each washer says."""
    return (
        page.locator(".floor")
        .nth(side)
        .evaluate(
            """floor => {
          const all = (selector) => [...floor.querySelectorAll(selector)];
          return Object.fromEntries([
            ...all("[data-count]").map(e => [e.dataset.count, Number(e.textContent)]),
            ...all(".lane").map(e => [e.dataset.lane, e.querySelectorAll(".set").length]),
            ["washers", all(".status").map(e => e.textContent)],
          ]);
        }"""
        )
    )


def shows(page, minute, side=0, **expected):
    seek(page, minute)
    found = floor(page, side)
    assert {key: found[key] for key in expected} == expected


def test_the_replay_plays_pauses_and_follows_the_mouse_and_the_keyboard(report):
    page = report(run(*sets_at((0, 3), (20, 3), (600, 6)), policies=["fifo", "full-load", "edd"]))
    assert page.inner_text(".headline").endswith("full-load is best.")
    shows(page, 10, waiting=1, longest=10, washers=["free"])
    shows(page, 30, waiting=0, washing=2, washers=["100%"])
    shows(page, 30, side=1, waiting=1, washing=1, washers=["50%"])

    page.get_by_label("Policy on the left").select_option(label="edd")
    assert floor(page) == floor(page, 1)
    assert page.inner_text(".gantt figcaption b") == "edd"

    page.press("#time", "ArrowRight")
    assert page.inner_text("#clock") == "00:31"
    page.select_option("#speed", "5")
    page.press("#play", "Space")
    page.wait_for_function("() => document.getElementById('time').value > 31")
    page.get_by_role("button", name="Pause").click()
    paused = page.input_value("#time")
    page.wait_for_timeout(500)
    assert page.input_value("#time") == paused

    seek(page, 650)
    page.click("#play")
    page.wait_for_function("() => document.getElementById('clock').textContent == '11:00'")
    assert (page.inner_text("#play"), floor(page)["washed"]) == ("Play", 3)
    page.click("#restart")
    assert int(page.input_value("#time")) < 600


@pytest.mark.thorough
def test_the_replay_shows_the_sink_tests_loading_and_a_breakdown(report):
    washer = {"test_cycle": {"duration": 20}, "breakdowns": {"at": [40], "repair": 20}}
    staff = {"count": 1, "preclean": 10, "load": 4, "unload": 2}
    results = run(*sets_at((0, 3)), washer=washer, staff=staff)
    assert results.batches["start"].tolist() == [24, 64]
    page = report(results)
    shows(page, 5, unready=1, queue=0, waiting=1, washers=["test"])
    shows(page, 15, unready=0, queue=1)
    shows(page, 22, queue=0, washers=["loading"])
    shows(page, 30, waiting=0, washing=1, washers=["50% will abort"])
    shows(page, 50, queue=1, longest=50, washers=["broken down"])
    shows(page, 125, washing=1, washed=0, washers=["unloading"])
    shows(page, 126, washing=0, washed=1, washers=["free"])


@pytest.mark.thorough
def test_a_whole_department_reads_on_a_phone_and_prints(report):
    changes = {"run_length": "1 d", "options": None}
    policies = ["first-fit", "full-load"]
    results = washplan.run(
        "full-department", overrides=changes, policies=policies, replications=2, jobs=1
    )
    page = report(results, width=360)
    assert fits_window(page)
    page.get_by_role("link", name="One day, replayed").press("Enter")
    page.wait_for_selector(".gantt .timeline")
    assert fits_window(page)

    first = results.sets.query("replication == 1")
    for side in (0, 1):
        policy = page.locator(".floor option:checked").nth(side).inner_text()
        own = first[first["policy"] == policy]
        assert (own["arrival"] <= 900).sum() > 30
        seek(page, 900)
        found = floor(page, side)
        assert found["washing"] == page.locator(".floor").nth(side).locator(".drum .set").count()
        assert 0 < found["washed"] <= (own["end"] <= 900).sum()
        assert (
            found["waiting"] + found["washing"] + found["washed"] == (own["arrival"] <= 900).sum()
        )
    assert drawn_charts(page) == len(results.charts)


def test_names_stay_text(report, tmp_path):
    names = ["</script><img src=x onerror=alert(1)>", "<a href='x'>=1+2</a>", "<b>&amp;{{7*7}}"]
    log = tmp_path / "log.csv"
    pd.DataFrame({"id": names, "arrival": [0, 0, 30]}).to_csv(log, index=False)
    scenario = department(
        {"name": names[0], "file": str(log), "size": 3},
        {"name": names[1], "times": [5], "size": 1},
        washer={"id": names[2]},
        name=names[0],
        policies=[{"name": "fifo", "label": names[1]}, {"name": "full-load", "label": names[0]}],
        options={names[2]: {"washers.0.capacity": 7}},
    )
    page = report(washplan.run(scenario, jobs=1))
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    drawn_charts(page)
    seek(page, 10)
    assert page.locator("img, a[*|href='x']").count() == 0
    assert page.inner_text("h1").startswith(names[0])
    assert page.inner_text(".washer .name") == names[2]
    assert page.locator(".drum .set").first.get_attribute("title").startswith(names[0])
    assert page.locator(".gantt .ytick text").first.text_content().strip() == names[2]
    assert all(name in page.inner_text("main") for name in names)


@pytest.mark.thorough
def test_following_the_end_of_the_page_gives_the_same_results(report, command, tmp_path):
    results = washplan.run(
        "hospital", seed=7, replications=2, policies=["fifo"], overrides={"run_length": 900}, jobs=1
    )
    page = report(results)
    assert "with seed 7" in page.inner_text("footer")
    page.click("footer summary")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save scenario.yaml").click()
    download.value.save_as(tmp_path / download.value.suggested_filename)
    words = shlex.split(page.inner_text("#command"))
    assert command(shlex.join([*words[1:], "--jobs", "1"]))[0] == 0
    again, first = (pd.read_csv(each / "runs.csv") for each in (tmp_path / "results", tmp_path))
    pd.testing.assert_frame_equal(repeatable(again), repeatable(first))

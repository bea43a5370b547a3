"""Where the sterile loop has a known answer, the model must give it.

Each test is small in the suite, and has a longer and tighter version under `thorough`.
"""

import math

import pytest

import washplan

SCALES = [1, pytest.param(16, marks=pytest.mark.thorough)]


def run(**scenario):
    return washplan.run({"policies": ["first-fit"], **scenario}, jobs=1)


def check(sample, known, within, known_to=0.0):
    """Allow 3.5 standard errors, which must come to less than `within`.

    `known_to` is the half-width of the known value's own 95% interval.
    """
    tolerance = 3.5 * math.hypot(sample.sem(), known_to / 1.96)
    assert tolerance < within
    assert sample.mean() == pytest.approx(known, abs=tolerance)


def erlang_b(servers, load):
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def erlang_c(servers, load):
    lost = erlang_b(servers, load)
    return lost / (1 - load / servers * (1 - lost))


def mean_wait(servers, per_minute, service):
    """In M/M/c."""
    load = per_minute * service
    return erlang_c(servers, load) * service / (servers - load)


@pytest.mark.parametrize("scale", SCALES)
def test_stations_with_sets_sent_back_form_a_jackson_network(scale):
    shifts = [{"count": 2, "tasks": ["preclean"]}, {"count": 3, "tasks": ["packing"]}]
    steam = {"programs": {"wrapped": {"duration": {"exponential": 20}}}}
    results = run(
        programs={"standard": {"duration": {"exponential": 16}}},
        washers=[{"count": 3, "capacity": 1}],
        staff={"preclean": {"exponential": 10}, "shifts": shifts},
        stations=[
            {"name": "packing", "time": {"exponential": 5}, "places": 1, "send_back": "20%"},
            {"name": "steam", "machines": [{"count": 3, "capacity": 1}], **steam},
            {"name": "cooling", "delay": {"exponential": 30}},
        ],
        arrivals=[{"rate": 4.8, "count": 500 * scale}],
        warmup=300,
        replications=12,
    )
    waits = {
        "sink": mean_wait(2, 0.1, 10),  # 4.8 sets an hour make 6 visits
        "washers": mean_wait(3, 0.1, 16),
        "packing": mean_wait(1, 0.1, 5),
        "steam": mean_wait(3, 0.08, 20),
    }
    for name, wait in waits.items():
        simulated = results.stations.set_index("station")["mean_wait"][name]
        check(simulated, wait, 0.8 * wait / scale**0.5)
    each_time = waits["sink"] + 10 + waits["washers"] + 16 + waits["packing"] + 5
    loop_time = each_time / 0.8 + waits["steam"] + 20 + 30
    check(results.runs["mean_loop_time"], loop_time, 9 / scale**0.5)


@pytest.mark.parametrize(
    ("stock", "lost", "scale"),
    [
        (4, 0.3107, 1),
        (6, 0.1172, 1),
        *(
            pytest.param(*each, 16, marks=pytest.mark.thorough)
            for each in ((4, 0.3107), (6, 0.1172), (8, 0.0304), (10, 0.0053))
        ),
    ],
)
def test_cases_that_are_lost_at_once_follow_erlang_b(stock, lost, scale):
    """Two cases an hour keep a tray out for two hours. The distributions make no difference."""
    cases = {"rate": 2, "count": 250 * scale, "needs": {"hip": 1}, "cancel_after": 0}
    results = run(
        programs={"standard": {"duration": 30}},
        washers=[{"count": stock, "capacity": 1}],
        stations=[{"name": "cooling", "delay": {"uniform": [0, 40]}}],
        trays={"hip": {"stock": stock}},
        cases=[cases | {"duration": {"lognormal": {"mean": 60, "sd": 40}}, "transport": 10}],
        warmup=300,
        replications=12,
    )
    assert erlang_b(stock, 4) == pytest.approx(lost, abs=5e-5)
    check(results.runs["cancelled_share"], lost, 0.12 * (lost / scale) ** 0.5)
    assert results.runs["delayed_share"].equals(results.runs["cancelled_share"])


@pytest.mark.parametrize("scale", SCALES)
def test_cases_that_wait_follow_erlang_c(scale):
    runs = run(
        programs={"standard": {"duration": {"exponential": 60}}},
        washers=[{"count": 2, "capacity": 1}],
        trays={"hip": {"stock": 2}},
        cases=[{"rate": 1, "count": 400 * scale, "needs": {"hip": 1}, "duration": 0}],
        warmup=600,
        replications=12,
    ).runs
    check(runs["delayed_share"], erlang_c(2, 1), 0.07 / scale**0.5)
    check(runs["mean_case_delay"], mean_wait(2, 1 / 60, 60), 12 / scale**0.5)


# Nelson's treatment centre, with the arrivals of the STARS project's treat-sim (MIT licence): those
# of each of its 18 hours, in thirtieths.
ARRIVALS = (71, 84, 265, 313, 444, 788, 942, 542, 494, 361, 348, 866, 541, 345, 159, 122, 66, 63)
# The mean waits in 3,000 runs of an independent model, each with its 95% interval.
WAITS = {
    "washers": (32.1, 0.7),  # triage
    "registration": (108.2, 1.0),
    "examination": (27.9, 0.3),
    "treatment": (233.6, 1.8),
    "stabilisation": (227.9, 5.0),
    "trauma": (19.6, 0.5),
}


@pytest.mark.parametrize("scale", SCALES)
def test_nelsons_treatment_centre(scale):
    def patients(share, *route):
        hours = {f"{h:02}:00-{h + 1:02}:00": share * n / 30 for h, n in enumerate(ARRIVALS)}
        return {"rate": hours, "route": list(route)}

    def station(name, places, form, mean, variance):
        time = {form: {"mean": mean, "sd": variance**0.5}}
        return {"name": name, "places": places, "time": time}

    stations = run(
        run_length="18 h",
        programs={"triage": {"duration": {"exponential": 3}}},
        washers=[{"capacity": 1}],
        stations=[
            station("registration", 1, "lognormal", 5, 2),
            station("examination", 3, "normal", 16, 3),
            station("treatment", 1, "lognormal", 13.3, 2),
            {"name": "stabilisation", "places": 2, "time": {"exponential": 90}},
            station("trauma", 1, "lognormal", 30, 4),
        ],
        arrivals=[
            patients(0.12, "stabilisation", "trauma"),
            patients(0.88 * 0.4, "registration", "examination"),
            patients(0.88 * 0.6, "registration", "examination", "treatment"),
        ],
        replications=20 * scale,
    ).stations
    for name, (wait, known_to) in WAITS.items():
        simulated = stations.set_index("station")["mean_wait"][name]
        check(simulated, wait, 70 * known_to / scale**0.5, known_to)


def theatre_suite(count=None):
    """Six specialties share ten types of tray for two working weeks. `count` is of everything."""

    def lognormal(mean, sd):
        return {"lognormal": {"mean": mean, "sd": sd}}

    def crew(people, task):
        return {"count": count or people, "hours": "07:00-23:00", "tasks": [task]}

    def cases(rate, needs):
        keys = {"duration": lognormal(80, 25), "transport": 10, "notice": "1 d"}
        return {"rate": {"mon-fri": {"07:30-18:00": rate}}, "needs": needs, **keys}

    names = "basic minor hip knee power lap camera spine cysto vascular"
    stocks, sizes = (19, 24, 11, 11, 14, 12, 18, 4, 9, 5), (2, 1, 2, 2, 1, 1, 1, 3, 1, 2)
    steam = {"name": "steam", "programs": {"wrapped": {"duration": 55}}}
    return {
        "run_length": "12 d",
        "programs": {"standard": {"duration": 48}},
        "washers": [{"count": count or 3, "capacity": 10}],
        "staff": {
            "preclean": lognormal(10, 4),
            "shifts": [crew(2, "preclean"), crew(3, "packing")],
        },
        "stations": [
            {"name": "packing", "time": lognormal(16, 7)},
            steam | {"machines": [{"count": count or 2, "capacity": 16}]},
            {"name": "cooling", "delay": 30},
        ],
        "trays": {
            name: {"stock": stock, "size": size}
            for name, stock, size in zip(names.split(), stocks, sizes, strict=True)
        },
        "cases": [
            cases(0.6, "basic, hip x2, power"),
            cases(0.6, "basic, knee x2, power"),
            cases(1.2, "minor, lap, camera"),
            cases(0.3, "basic, spine, power"),
            cases(0.8, "minor, cysto, camera"),
            cases(0.4, "basic, minor, vascular"),
        ],
    }


# From an independent simulator, each with its 95% interval.
METRICS = ("delayed_share", "mean_case_delay", "mean_loop_time")
AS_IT_IS = ((0.079, 0.003), (8.7, 0.5), (321, 3))
NEEDED_FIRST = ((0.049, 0.003), (3.4, 0.3), (328, 4))
WITHOUT_QUEUES = ((0.029, 0.002), (1.7, 0.2), (169.1, 0.1))


@pytest.mark.parametrize(
    ("policy", "count", "figures", "replications"),
    [
        ("first-fit", None, AS_IT_IS, 6),
        pytest.param("first-fit", None, AS_IT_IS, 100, marks=pytest.mark.thorough),
        pytest.param("needed-first", None, NEEDED_FIRST, 60, marks=pytest.mark.thorough),
        pytest.param("first-fit", 40, WITHOUT_QUEUES, 60, marks=pytest.mark.thorough),
    ],
)
def test_a_suite_of_theatres_agrees_with_an_independent_simulator(
    policy, count, figures, replications
):
    runs = run(**theatre_suite(count), policies=[policy], replications=replications).runs
    for metric, (known, known_to) in zip(METRICS, figures, strict=True):
        check(runs[metric], known, 60 * known_to / math.sqrt(replications), known_to)

import re
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.departments import DIALECTS, Flaws, draw_department, export_scans, simulate
from scenarios.logs.scans import read_scans
from scenarios.logs.scans.words import meaning_of
from scheduling.errors import InputError

HEADER = "Time,Barcode,Type,Activity,Location,User"
WAY = [
    (0, "Received", ""),
    (10, "Sink start", ""),
    (30, "Washer load", "Washer 1"),
    (80, "Washer unload", "Washer 1"),
    (90, "Packing start", ""),
    (105, "Packing end", ""),
    (120, "Steriliser load", "Steam 1"),
    (180, "Steriliser unload", "Steam 1"),
    (225, "Stored", ""),
]


def trip(barcode, start, way=WAY, kind="Hip"):
    return [(start + at, barcode, kind, label, place) for at, label, place in way]


def usual(way=WAY, days=12):
    """Three sets a day, each at a time of its own."""
    return [
        scan
        for day in range(days)
        for at in range(3)
        for scan in trip(f"B{at}", day * 1440 + 480 + 100 * at, way)
    ]


def text(scans, start=datetime(2026, 3, 2)):
    lines = [
        f"{start + timedelta(minutes=at):%Y-%m-%d %H:%M:%S},{','.join(rest)},Secret Name"
        for at, *rest in sorted(scans, key=lambda scan: scan[0])
    ]
    return "\n".join([HEADER, *lines, ""])


@pytest.fixture
def scanned(tmp_path):
    def scanned(scans, /, **options):
        path = tmp_path / "log.csv"
        path.write_text(scans if isinstance(scans, str) else text(scans), encoding="utf-8")
        return read_scans(path, options)

    return scanned


@pytest.fixture(scope="module")
def results():
    return simulate(draw_department(3, weeks=2))


def route(trips):
    return [(x.kind, len(x.start_labels) > 0, len(x.end_labels) > 0) for x in trips.stations]


def names(trips):
    return [station.name for station in trips.stations]


def visits_of(trips, barcode):
    own = trips.sets.index[trips.sets["barcode"] == barcode]
    return [list(trips.visits.loc[trips.visits["trip"] == each, "station"]) for each in own]


@pytest.mark.parametrize(("seed", "dialect"), list(enumerate([*DIALECTS, "codes"])))
def test_trips_and_flaws_are_recovered(results, tmp_path, seed, dialect):
    export = export_scans(results, tmp_path, seed=seed, dialect=dialect)
    trips = read_scans(export.log, {"lookup": export.lookup})
    assert route(trips) == [
        ("manual", True, seed % 2 == 1),
        ("batch", True, True),
        ("manual", True, True),
        ("batch", True, True),
    ]
    assert len(trips.sets) == export.trips
    assert trips.flaws.doubled == export.doubled
    assert trips.flaws.repeated_barcodes == export.trips - export.barcodes
    assert 0.85 * export.missed <= trips.flaws.missed <= export.missed
    assert trips.sets["size"].notna().all()
    assert not (trips.visits["end"] < trips.visits["start"]).any()
    washes = trips.visits[trips.visits["station"] == "washers"]
    assert washes["machine"].nunique() == results.sets["washer"].nunique()
    assert "user-" not in repr(trips) + str(trips.visits["machine"].unique())


def test_a_clean_export_gives_the_true_times_in_any_order_of_rows(results, tmp_path):
    export = export_scans(results, tmp_path, dialect="german", flaws=Flaws(0, 0, 0, 0))
    pd.read_csv(export.log, sep=";").sample(frac=1, random_state=1).to_csv(export.log, index=False)
    trips = read_scans(export.log, {"dates": "day-first"})
    assert trips.monday == date(2026, 3, 2)
    assert trips.flaws[:3] == (0, 0, 0)
    for column in ("arrival", "stored"):
        true = np.sort(results.sets[column])
        assert np.sort(trips.sets[column]) == pytest.approx(true, abs=0.01, nan_ok=True)


@pytest.mark.parametrize("dialect", ["french", "codes"])
@pytest.mark.parametrize(
    ("steps", "without", "kinds"),
    [
        ("arrival washers.start", (), "b"),
        ("arrival washers.start washers.end", ("user", "type"), "b"),
        ("arrival washers.start washers.end steam.start steam.end", ("place", "user"), "bb"),
        ("arrival sink.start washers.start packing.start steam.start stored", (), "mbmb"),
        (
            "arrival sink.start washers.start washers.end packing.start packing.end",
            ("user",),
            "mbm",
        ),
    ],
)
def test_some_of_the_steps(results, tmp_path, dialect, steps, without, kinds):
    export = export_scans(results, tmp_path, dialect=dialect, steps=steps.split(), without=without)
    trips = read_scans(export.log, {"lookup": export.lookup})
    assert "".join(each.kind[0] for each in trips.stations) == kinds
    assert len(trips.sets) == pytest.approx(export.trips, abs=2)
    assert trips.sets["arrival"].notna().mean() > 0.9


def test_stations_have_the_logs_own_words(scanned):
    trips = scanned(usual())
    assert names(trips) == ["sink", "washers", "packing", "steam"]
    assert trips.flaws == (0, 0, 0, 33, 0)
    assert trips.visits.loc[1, ["start", "end", "machine"]].tolist() == [510, 560, "Washer 1"]


def test_a_new_trip_is_found_without_the_scans_that_mark_it(scanned):
    trips = scanned(usual() + trip("X", 3000, WAY[:-1]) + trip("X", 4500, WAY[1:]))
    assert visits_of(trips, "X") == [["sink", "washers", "packing", "steam"]] * 2
    assert trips.flaws.missed == 2


@pytest.mark.parametrize("early", [0, 0.5])
def test_a_set_that_goes_back_stays_on_its_trip(scanned, early):
    sent_back = trip("X", 3000, WAY[:6]) + trip("X", 3095 - early, WAY[1:])
    failed = trip("Y", 3000, WAY[:4]) + trip("Y", 3050 - early, WAY[2:])
    trips = scanned(usual() + sent_back + failed)
    assert visits_of(trips, "X") == [["sink", "washers", "packing"] * 2 + ["steam"]]
    assert visits_of(trips, "Y") == [["sink", "washers", "washers", "packing", "steam"]]
    assert trips.flaws[:3] == (0, 0, 2 * bool(early))


def test_doubled_and_misordered_scans(scanned):
    way = [*WAY[:3], (31, "Washer load", "Washer 2"), (90.5, "Washer unload", "Washer 2"), *WAY[4:]]
    trips = scanned([*usual(), *trip("X", 3000, way), (3000.1, "x", "Hip", "Received", "")])
    assert trips.flaws[:3] == (0, 2, 1)
    wash = trips.visits[trips.visits["machine"] == "Washer 2"]
    assert wash[["start", "end"]].to_numpy().tolist() == [[3031, 3090]]


def test_trips_that_the_log_cuts_short_miss_nothing(scanned):
    trips = scanned([scan for scan in usual() if 600 <= scan[0] < 11 * 1440 + 720])
    assert (len(trips.sets), trips.flaws.missed) == (36, 0)


def test_scans_outside_the_department_are_left_out(scanned):
    trips = scanned(usual([*WAY, (600, "Issued from store", ""), (700, "Received in OR", "")]))
    assert (len(trips.sets), trips.flaws.missed, trips.flaws.unusable) == (36, 0, 0)
    assert "'Issued from store' (36)" in " ".join(trips.assumptions)


@pytest.mark.parametrize(("machine", "name"), [("Sterrad 1", "sterrad"), ("Steam 9", "steam-2")])
def test_types_with_their_own_sterilisers(scanned, machine, name):
    way = [(at, label, place.replace("Steam 1", machine)) for at, label, place in WAY]
    cameras = [x for day in range(12) for x in trip("C", day * 1440 + 520, way, "Camera")]
    trips = scanned(usual() + cameras)
    assert names(trips) == ["sink", "washers", "packing", "steam", name]
    assert visits_of(trips, "C") == [["sink", "washers", "packing", name]] * 12
    assert trips.flaws.missed == 0


def test_the_place_tells_the_station_of_a_bare_label(scanned):
    way = [(at, re.sub("(Washer|Steriliser) ", "", label), place) for at, label, place in WAY]
    assert names(scanned(usual(way))) == ["sink", "washers", "packing", "steam"]


def test_one_label_for_both_ends_of_a_cycle(scanned):
    trips = scanned(usual([WAY[0], (30, "Washer", ""), (80, "Washer", "")]))
    assert (trips.visits["end"] - trips.visits["start"]).tolist() == [50] * 36


def test_given_steps(scanned):
    given = ["arrival=received", "washers.start=Washer l*", "ovens.start=Steriliser load"]
    trips = scanned(usual(), scans=given)
    assert [x[:2] for x in trips.stations] == [("washers", "batch"), ("ovens", "batch")]
    assert "'Stored' (36)" in " ".join(trips.assumptions)
    same = scanned(usual(), scans=dict(each.split("=") for each in given))
    pd.testing.assert_frame_equal(same.visits, trips.visits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scans": ["washers=Washer load"]}, "no step 'washers'"),
        ({"scans": ["washers.start=Washer laod"]}, "Did you mean 'Washer load'"),
        ({"scans": ["washers.start=Stored", "stored=Stored"]}, "given for washers.start too"),
        ({"scans": ["arrival=Received"]}, r"'Received' \(36\).*washers.start"),
        ({"columns": {"user": "Who"}}, "no column 'Who'"),
        ({"columns": {"user": "User", "due": "Time"}}, "no role 'due'"),
    ],
)
def test_bad_options(scanned, options, message):
    with pytest.raises(InputError, match=message):
        scanned(usual(), **options)


def test_labels_that_make_no_sense_are_listed(scanned):
    rng = np.random.default_rng(1)
    scans = [(*scan[:3], f"Q{rng.integers(4)}", "") for scan in usual()]
    with pytest.raises(InputError, match=r"'Activity' has the labels 'Q\d' \(\d+\).*scans="):
        scanned(scans)


def test_no_message_names_a_user(scanned):
    with pytest.raises(InputError, match="row 3") as error:
        scanned(text(usual()).replace("Sink start", "Sink, start", 1))
    assert "Secret" not in str(error.value)
    trips = scanned(text(usual()) + "\nPrinted by Secret Name on Monday.\n")
    assert trips.warnings
    assert "Secret" not in repr(trips)


def test_a_type_that_the_table_lacks(scanned, tmp_path):
    (table := tmp_path / "sizes.csv").write_text("set,size\nHip,2\n")
    scans = usual() + trip("C", 3000, kind="Camera")
    with pytest.raises(InputError, match="'Camera' is not in"):
        scanned(scans, lookup=table)
    assert scanned(scans, lookup=table, size=1).sets["size"].isna().sum() == 1


def test_scans_keep_their_order_when_the_clocks_go_back(scanned):
    scans = sorted(usual() + trip("X", 6 * 1440 + 130), key=lambda scan: scan[0])
    lines = [
        text([(at - 60 * (at >= 6 * 1440 + 180), *rest)]).split("\n")[1] for at, *rest in scans
    ]
    trips = scanned("\n".join([HEADER, *lines]))
    assert visits_of(trips, "X") == [["sink", "washers", "packing", "steam"]]
    assert trips.flaws[:3] == (0, 0, 0)


def test_other_logs_are_not_scans(scanned):
    rng = np.random.default_rng(1)
    times = pd.Timestamp("2026-03-02") + pd.to_timedelta(np.arange(2000) * 15, unit="min")
    sets = {
        "Time": times,
        "Tray": rng.integers(30, size=2000),
        "Theatre": rng.choice(list("ABC"), 2000),
        "Shift": np.array(["night", "early", "late"])[times.hour // 8],
        "Weekday": times.day_name(),
    }
    assert scanned(pd.DataFrame(sets).to_csv(index=False)) is None
    assert scanned(usual(), where={"Activity": "Received"}) is None
    assert scanned(usual(), start_where={"Activity": "Washer load"}) is None


def test_progress_is_told_and_may_cancel(tmp_path):
    (path := tmp_path / "log.csv").write_text(text(usual()))
    shares = []
    read_scans(path, {}, shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    with pytest.raises(ZeroDivisionError):
        read_scans(path, {}, lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("label", "subject", "edge"),
    [
        ("Wasmachine uitladen", "washers", "end"),
        ("Carga lavadora", "washers", "start"),
        ("Scarico autoclave", "steam", "end"),
        ("Pakking ferdig", "packing", "end"),
        ("Sterilgutlager", "stored", ""),
        ("Returned from theatre", "arrival", ""),
        ("WASHER_LOAD", "washers", "start"),
    ],
)
def test_words(label, subject, edge):
    assert meaning_of(label)[:2] == (subject, edge)

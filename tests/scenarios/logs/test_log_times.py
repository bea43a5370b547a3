"""Times that one cell alone does not explain: bare numbers, two columns and zones."""

from datetime import date

import pytest

from scheduling.errors import InputError

SATURDAY = date(2026, 3, 14)


def table(header, *rows):
    return "\n".join([header, *rows])


def minutes(log):
    return log.listed.arrival.tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ("46095.35417", "46096.59375"),
        ("46095,3541666667", "46096,59375"),
        ("202603140830", "202603151415"),
        ("20260314083000", "20260315141500"),
        ("1773477000", "1773584100"),
        ("1773477000000", "1773584100000"),
    ],
)
def test_dates_and_times_as_numbers(read, cells):
    log = read(table("id;arrival", *(f"A;{cell}" for cell in cells)))
    assert (log.first_date, minutes(log), log.warnings) == (SATURDAY, [510, 2295], ())
    assert "are read as" in log.notes[-1]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("arrival", ("0830", "1415")),
        ("arrival", ("083000", "141500")),
        ("arrival", ("08.30", "14.15")),
        ("arrival", ("0.354166667", "0.59375")),
        ("Arrival (h)", ("8.5", "14.25")),
        ("arrival_seconds", ("30600", "51300")),
    ],
)
def test_times_of_day_as_numbers(read, heading, cells):
    log = read(table(heading, *cells))
    assert (log.first_date, minutes(log)) == (None, [510, 855])
    assert "are read as" in log.notes[-1]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("arrival", ("830", "1415")),
        ("arrival", ("8.30", "14.15")),
        ("arrival", ("0.25", "0.5")),
        ("arrival", ("40330.123456", "50390.654321")),
        ("arrival", ("10.123456", "46095.354166667")),
        ("Arrival (min)", ("0830", "1415")),
    ],
)
def test_other_numbers_stay_minutes(read, heading, cells):
    assert minutes(read(table(heading, *cells))) == list(map(float, cells))


def test_other_columns_count_as_the_arrivals_do(read):
    assert read("arrival,due\n46095.35417,46095.5").listed.due.tolist() == [720]
    assert read("Arrival (h),due\n1,2").listed.due.tolist() == [120]
    assert read("arrival,due\n10,46095.35417").listed.due.tolist() == [46095.35417]


@pytest.mark.parametrize(
    "header", ["Date;Time", "Datum;Arrival", "Arrival date;Arrival time", "Arrival;Time"]
)
@pytest.mark.parametrize(
    "rows",
    [
        ("2026-03-14;8:30", "2026-03-15;2:15 pm"),
        ("14.03.2026;08.30", "15.03.2026;14.15"),
        ("14/3/26;0830", "15/3/26;1415"),
        ("20260314;8h30", "20260315;14h15"),
        ("2026-03-14;0,354166667", "2026-03-15;0,59375"),
        ("2026-03-14 00:00:00;1899-12-30 08:30:00", "2026-03-15 00:00:00;1899-12-30 14:15:00"),
    ],
)
def test_date_and_time_in_two_columns(read, header, rows):
    log = read(table(header, *rows))
    assert (log.first_date, minutes(log), log.warnings) == (SATURDAY, [510, 2295], ())


@pytest.mark.parametrize("columns", [{"arrival": ["In", "On"]}, {"arrival": "In", "date": "On"}])
def test_two_columns_by_name_and_day_numbers(read, columns):
    log = read("On,In\n46095,8:30\n46096,14:15", columns=columns)
    assert (log.first_date, minutes(log)) == (SATURDAY, [510, 2295])


@pytest.mark.parametrize(
    ("times", "expected"),
    [((475, 855), [475, 2295]), ((475, 2295), [475, 2295]), ((475, 9000), [475, 9000])],
)
def test_minutes_beside_dates_count_from_each_midnight_only_if_they_can(read, times, expected):
    assert minutes(read("date,arrival\n2026-03-14,{}\n2026-03-15,{}".format(*times))) == expected


def test_numbers_that_may_be_minutes_or_clock_times_are_not_guessed(read):
    text = "date,arrival\n2026-03-14,830\n2026-03-15,1415"
    assert "'date' is ignored" in read(text).warnings[0]
    with pytest.raises(InputError, match=r"row 2: .*'830' is not clearly a time of day"):
        read(text, columns={"date": "date"})
    many = [f"2026-03-14,{hour}15" for hour in range(7, 19)]
    assert minutes(read(table("date,arrival", *many)))[:2] == [435, 495]


def test_a_clock_time_after_a_dated_arrival_may_be_on_the_next_day(read):
    log = read("date,arrival,due,start\n2026-03-14,23:50,07:00,00:10")
    assert (log.listed.due.tolist(), log.listed.start.tolist()) == ([1860], [1450])


@pytest.mark.parametrize(
    "cell",
    [
        "14. März 2026 14:05 Uhr",
        "Samstag, 14. Mrz. 2026 um 14.05 Uhr",
        "samedi 14 mars 2026 à 14h05",
        "14 de marzo de 2026 14:05",
        "2026年3月14日 14:05",
        "20260314 1405",
        "2026-03-14_14:05",
        "14-MAR-26 02.05.00.000000 PM",
        "2026-03-14 14:05 CET",
        "2026-03-14T14:05+01:00[Europe/Paris]",
        "Sat Mar 14 2026 14:05:00 GMT+0100 (Central European Standard Time)",
    ],
)
def test_more_spellings_of_a_date(read, cell):
    log = read(f"id;arrival\nA;{cell}")
    assert (log.first_date, minutes(log)) == (SATURDAY, [845])


@pytest.mark.parametrize(
    "cells",
    [
        ("2026-03-28T08:00+01:00", "2026-03-29T08:00+02:00"),
        ("2026-03-28 08:00 CET", "2026-03-29 08:00 CEST"),
        ("2026-03-28T07:00Z", "2026-03-29T06:00Z"),
    ],
)
def test_a_clock_change_keeps_the_interval_or_with_a_zone_the_wall_clock(read, cells):
    first, second = minutes(read(table("arrival", *cells)))
    assert second - first == 23 * 60
    log = read(table("arrival", *cells), time_zone="Europe/Paris")
    assert (minutes(log), log.warnings) == ([480, 1920], ())


def test_dates_that_a_spreadsheet_swapped_are_pointed_out(read):
    swapped = read(table("arrival", "2026-05-03 08:30", "13/03/2026 08:30"))
    assert "row 2: In column 'arrival', '2026-05-03 08:30' may have had" in swapped.warnings[0]
    assert read(table("arrival", "2026-03-05 08:30", "13/03/2026 08:30")).warnings == ()


def test_a_dummy_date_is_dropped_only_if_every_time_has_it(read):
    assert read(table("arrival", "1899-12-30 08:30", "1899-12-30 09:00")).first_date is None
    assert minutes(read(table("arrival", "1900-01-01 08:30", "1900-01-02 08:30"))) == [510, 1950]


def test_a_zone_cannot_take_a_time_out_of_the_calendar(read):
    with pytest.raises(InputError, match=r"row 2: .*placeholder"):
        read(table("arrival", "0001-01-01T00:00+14:00"), time_zone="Europe/Paris")


@pytest.mark.parametrize("separator", ["T", " "])
def test_plain_iso_times_read_as_any_others_do(read, separator):
    cells = [f"2026-03-14{separator}08:30:20", f"1987-12-31{separator}23:59"]
    assert minutes(read(table("arrival", *cells))) == minutes(
        read(table("arrival", *(cell.replace("-", "/").replace("T", " ") for cell in cells)))
    )
    with pytest.raises(InputError, match="row 3"):
        read(table("arrival", cells[0], f"2026-02-30{separator}08:30"))


def test_minutes_that_could_all_be_clock_times_are_pointed_out(read):
    cells = [f"{hour}15" for hour in range(7, 19)]
    assert "could be a clock time" in read(table("arrival", *cells)).warnings[0]
    assert read(table("arrival", *cells, "785")).warnings == ()
    assert read(table("arrival", *(cell.zfill(4) for cell in cells))).warnings == ()


def test_row_numbers_are_not_the_times_of_dates(read):
    rows = [f"{number},2026-03-14" for number in range(70, 73)]
    assert minutes(read(table("No,Date", *rows), columns={"arrival": "Date"})) == [0, 0, 0]

import pytest

from scheduling.errors import InputError
from tests.scenarios.workbooks import workbook

CASES = "arrival,Procedure,size\n1,Hip,\n2,28110,\n3,HIP ,5\n"
ROWS = [["Types"], ["Procedure", "Size (DIN)", "Sets"], ["hip", 2.5, 4], [28110, 1, 0]]


@pytest.mark.parametrize(
    "content",
    [b"Types\nProcedure;Size (DIN);Sets\nhip;2,5;4\n28110;1;0", workbook(Types=ROWS)],
    ids=["text", "workbook"],
)
def test_a_file_fills_in_what_rows_lack(read, tmp_path, content):
    (tmp_path / "types").write_bytes(content)
    listed = read(CASES, lookup={"file": tmp_path / "types"}).listed
    assert (listed.size, listed.sets.tolist()) == ((2.5, 1, 5), [4, 0, 4])


def test_tables_go_by_different_columns_and_a_default_is_counted(read):
    sizes = {"by": "Procedure", "table": {"Hip": 3}, "default": 1}
    programs = {"by": "Ward", "table": {"Eye": {"program": "eye"}, "North": {}}}
    log = read("arrival,Procedure,Ward\n1,Hip,North\n2,Lens,Eye", lookup=[sizes, programs])
    assert (log.listed.size, log.listed.program) == ((3, 1), (None, "eye"))
    assert any("take its default" in note for note in log.notes)


def test_a_column_of_sizes_in_words_is_translated(read):
    lookup = {"by": "size", "table": {"large": 2, "small": 0.5}}
    assert read("arrival,Size\n1,Large\n2,Small", lookup=lookup).listed.size == (2, 0.5)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Procedure,size\nHips,2\n", r"log.csv, row 2: .*'Hip' is not in.*'28110'.*mean 'Hips'"),
        ("Procedure,size\nHip,2\nhip,3\n", r"types, row 3: .*also in an earlier row"),
        ("Procedure,size\nHip,big\n", r"types, row 2: .*not a number"),
        ("Procedure,Colour\nHip,red\n", "has no column 'size'"),
        ("Type,size\nHip,2\n", "no column 'Type'"),
    ],
)
def test_faults_name_the_file_that_has_them(read, tmp_path, table, words):
    (tmp_path / "types").write_text(table)
    with pytest.raises(InputError, match=words):
        read(CASES, lookup={"file": tmp_path / "types"})

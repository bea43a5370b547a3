import pytest

from scheduling.kernels import compiled
from scheduling.kernels.compiled import kernel


def test_an_edit_to_a_callee_in_another_file_changes_the_folder(monkeypatch):
    source, folder = compiled._source, compiled.cache_folder.__wrapped__

    def after_editing(edited):
        monkeypatch.setattr(compiled, "_source", lambda name: source(name) + "#" * (name == edited))
        return folder("scheduling.branch_and_bound.tree")

    usual = folder("scheduling.branch_and_bound.tree")
    assert after_editing("scheduling.kernels.sorting") != usual
    assert after_editing("scheduling.local_search.moves") == usual


def doubled(number):
    return 2 * number


def loads_from_the_cache():
    doubler = kernel(doubled)
    assert doubler(21) == 42
    return bool(doubler.stats.cache_hits)


DAMAGES = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "holed": lambda data: data[: len(data) // 4] + bytes(64) + data[len(data) // 4 + 64 :],
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(files, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "cache_folder", lambda _: tmp_path)
    assert not loads_from_the_cache()
    [file] = tmp_path.rglob(files)
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert not loads_from_the_cache()
    assert loads_from_the_cache()


def test_a_file_that_can_be_neither_read_nor_written_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "cache_folder", lambda _: tmp_path)
    assert not loads_from_the_cache()
    [file] = tmp_path.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert not loads_from_the_cache()

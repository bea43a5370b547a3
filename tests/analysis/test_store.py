"""The store of finished work, under kills, damage, other processes and a full disk."""

import gc
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from analysis.experiments.store import ResultStore
from washplan import InputError

OUT = Path("out")
WRITER = """
import itertools, pathlib, sys
from analysis.experiments.store import ResultStore
store = ResultStore(pathlib.Path(sys.argv[1]))
for number in itertools.count():
    store[b"%d" % number] = b"<%d>" % number * 1000
    print(number, flush=True)
    if number == 20:
        input()
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path / "odd #% näme"))
    return tmp_path / "odd #% näme" / "unfinished"


def entries(count):
    return {b"%d" % number: b"<%d>" % number * 1000 for number in range(count)}


def filled(count, *how):
    store = ResultStore(*how)
    for key, content in entries(count).items():
        store[key] = content
    return store


def found(store, count):
    return {key: store[key] for key in entries(count) if key in store}


def test_another_process_is_read_while_it_writes_and_after_it_is_killed(tmp_path):
    arguments, pipe = [sys.executable, "-c", WRITER, str(tmp_path)], subprocess.PIPE
    with subprocess.Popen(arguments, cwd=Path(__file__).parents[2], stdin=pipe, stdout=pipe) as it:
        while int(it.stdout.readline()) < 20:
            pass
        early = ResultStore(tmp_path)
        early[b"mine"] = b"too"
        os.write(it.stdin.fileno(), b"\n")
        while int(it.stdout.readline()) < 1000:
            pass
        it.kill()
        saved = 1001 + it.stdout.read().count(b"\n")
    assert found(early, 21) == entries(21)
    later = ResultStore(tmp_path)
    assert found(later, saved) == entries(saved)
    assert later[b"mine"] == b"too"


def test_a_damaged_entry_or_a_lost_end_costs_only_itself(cache):
    filled(20, OUT)
    (file,) = cache.glob("*/*")
    file.write_bytes(file.read_bytes().replace(b"<3><3>", b"<3><?>", 1)[:-3])
    kept = {key: content for key, content in entries(19).items() if key != b"3"}
    assert found(ResultStore(OUT), 20) == kept


def test_no_damage_gives_a_wrong_entry_or_an_error(cache):
    filled(20, OUT)
    (file,) = cache.glob("*/*")
    whole, chance, counts = file.read_bytes(), random.Random(1), set()
    for _ in range(60):
        damaged = bytearray(whole[: chance.choice([len(whole), chance.randrange(len(whole))])])
        for _ in range(3):  # at the edges of pages, where their structure is
            at = (4096 * chance.randrange(6) + chance.randrange(-80, 110)) % len(damaged)
            damaged[at] = chance.randrange(256)
        file.write_bytes(damaged)
        store = ResultStore(OUT, "another command")
        kept = found(store, 20)
        assert kept.items() <= entries(20).items()
        counts.add(len(kept))
        store.discard()
        del store
    assert len(counts) > 3


@pytest.mark.parametrize("how", [(), (OUT,)])
def test_a_full_disk_is_named_and_loses_nothing(how):
    store = filled(3, *how)
    store._own.execute("PRAGMA max_page_count = 1")
    with pytest.raises(InputError, match=r"disk is full.*Free some disk space"):
        store[b"3"] = bytes(50_000)
    assert found(ResultStore(*how) if how else store, 4) == entries(3)


def test_a_command_removes_only_its_own_work_which_stays_readable(cache):
    filled(2, OUT, "other")
    store = filled(5, OUT, "mine")
    store.discard()
    assert found(store, 5) == entries(5)
    del store
    gc.collect()
    other = ResultStore(OUT, "other")
    assert found(other, 5) == entries(2)
    assert other.can_resume
    assert not ResultStore(OUT, "mine").can_resume
    other.discard()
    ResultStore(OUT, "mine").discard()
    del other
    assert list(cache.iterdir()) == []


@pytest.mark.skipif(os.name != "posix", reason="removes open files")
def test_the_folder_may_be_deleted_during_a_command(cache):
    store = filled(1, OUT)
    shutil.rmtree(cache)
    for key, content in entries(1500).items():
        store[key] = content
    assert found(store, 1500) == entries(1500)


def test_work_counts_as_abandoned_after_a_month(cache):
    filled(1, OUT)
    for file in cache.glob("*/*"):
        os.utime(file, (0, 0))
    assert b"0" not in ResultStore(OUT)


def test_without_a_cache_it_warns_and_still_works(cache, caplog):
    cache.parent.touch()
    store = filled(2, OUT)
    assert (found(store, 2), store.can_resume) == (entries(2), False)
    assert "could not resume" in caplog.text

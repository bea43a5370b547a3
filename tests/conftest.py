import gc
import os
import shlex
import signal

import pytest
from hypothesis import HealthCheck, settings

from washplan._cli.app import main

# Seeded, and without deadlines: the first example of a test may wait for the compiler.
settings.register_profile(
    "washplan",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("washplan")

# A shell ignores Ctrl-C in a background job, where the tests of it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# pytest's workers fill the cores already. A test that wants worker processes passes `jobs`.
for _limit in ("LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS"):
    os.environ.setdefault(_limit, "1")

# Two workers that need a kernel at the same time both compile it. So the files that compile the
# kernels which many tests share start early, and the other workers get files that need none.
ORDER = (
    "tests/scheduling/test_terms.py",  # compiles the searches and the bounds
    "tests/scenarios/",
    "tests/analysis/fitting/",
    "tests/analysis/test_capacity",
    "tests/analysis/test_coverage.py",
    "tests/analysis/test_precision.py",
    "tests/simulation/test_loop_theory.py",
    "tests/simulation/test_queueing_theory.py",
    "tests/simulation/test_priced_objectives.py",  # compiles the rollouts
    "tests/scheduling/",
    "tests/test_manual.py",  # long files must not come last, where one worker would run alone
    "tests/browser/",
    "tests/app/",
    "",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [item.nodeid.startswith(each) for each in ORDER].index(True))


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, and let it run less often."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _unfinished_runs_stay_out_of_the_users_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return call

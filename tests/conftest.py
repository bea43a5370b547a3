import pytest
from hypothesis import HealthCheck, settings

# Seeded, and without deadlines: the first example of a test may wait for the compiler.
settings.register_profile(
    "washplan",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("washplan")


@pytest.fixture(scope="session", autouse=True)
def _unfinished_runs_stay_out_of_the_users_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield

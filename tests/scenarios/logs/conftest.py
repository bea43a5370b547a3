import pytest

from scenarios.logs.keys import KEY_WORDING
from scenarios.logs.reading import read_log
from scheduling.errors import worded


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads text or bytes as a stream's log."""
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with worded(KEY_WORDING):
            return read_log(path, **keys)

    return read

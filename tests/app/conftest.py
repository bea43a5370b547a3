"""The app in this process, with Flask's test client."""

import pytest

from tests.app.running import TOKEN
from washplan._app.server import create_app
from washplan._app.workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    with Workspace(tmp_path / "work") as opened:
        yield opened


@pytest.fixture
def app(workspace):
    made = create_app(workspace, TOKEN)
    made.testing = True
    return made


@pytest.fixture
def client(app):
    """A client that has been to the printed address, and so holds the cookie."""
    made = app.test_client()
    made.get(f"/answers?token={TOKEN}")
    return made

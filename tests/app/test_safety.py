"""The token, other sites' pages, and the limits on what is uploaded or typed."""

import errno
import io
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from urllib.error import HTTPError

import pytest

import washplan
from scheduling.confinement import confined
from tests.app.running import TOKEN, WARD
from washplan._app import workspace as workspaces
from washplan._app.workspace import ChangedElsewhereError


def addresses(app):
    """Every route with each of its methods."""
    for rule in app.url_map.iter_rules():
        path = re.sub(r"<any\(\W?(\w+)[^>]*>", r"\1", rule.rule)
        path = re.sub(r"<[^>]*>", "1", path.replace("<department>", "ward.yaml"))
        yield from ((method, path) for method in rule.methods)


def test_every_route_needs_the_token(app, workspace):
    workspace.add("ward.yaml", WARD)
    stranger = app.test_client()
    for method, path in [*addresses(app), ("GET", "/nowhere")]:
        for query in ("", "?token=", "?token=wrong", "?token=é"):
            response = stranger.open(path + query, method=method)
            assert response.status_code == 403, (method, path)
            assert "Set-Cookie" not in response.headers
    assert stranger.get(f"/files/ward.yaml?token={TOKEN}").data == WARD
    assert stranger.get("/files/ward.yaml").data == WARD  # by the cookie


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "elsewhere.example"},
    ],
)
def test_another_sites_page_can_change_nothing(app, client, headers):
    posts = [path for method, path in addresses(app) if method == "POST"]
    assert posts
    for path in posts:
        assert client.post(f"{path}?token={TOKEN}", headers=headers).status_code == 403, path


def test_another_site_may_link_to_a_page_but_not_load_or_frame_it(client):
    site = {"Sec-Fetch-Site": "cross-site"}
    assert client.get("/answers", headers={**site, "Sec-Fetch-Mode": "no-cors"}).status_code == 403
    linked = client.get("/answers", headers={**site, "Sec-Fetch-Mode": "navigate"})
    assert linked.status_code == 200
    assert "frame-ancestors 'none'" in linked.headers["Content-Security-Policy"]


def test_downloads_stay_in_the_folder_and_a_report_is_sandboxed(client, workspace, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("secret")
    (job := workspace.folder / "answers" / "one").mkdir(parents=True)
    (job / "job.json").write_text('{"kind": "x", "title": "x", "state": "done"}')
    (job / "report.html").write_text("<p>Report")
    (job / "link.csv").symlink_to(secret)
    (workspace.folder / "link.csv").symlink_to(secret)
    for path in ("link.csv", "../secret.csv", "..%2Fsecret.csv", "..%5Csecret.csv", "%00"):
        assert client.get(f"/files/{path}").status_code == 404
        assert client.get(f"/jobs/one/files/{path}").status_code == 404
    assert client.get("/jobs/../files/secret.csv").status_code == 404
    policy = client.get("/jobs/one/files/report.html").headers["Content-Security-Policy"]
    assert policy.startswith("sandbox ")
    assert "allow-same-origin" not in policy


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../up.csv", "up.csv"),
        (r"C:\Users\Me\März 2026.CSV", "März 2026.csv"),
        (".hidden.csv", "hidden.csv"),
        ("rule.py:x.csv", "rule-py-x.csv"),
        ("NUL.csv", "NUL-file.csv"),
        ("<b>=1.csv", "b-1.csv"),
    ],
)
def test_an_upload_gets_a_safe_name(workspace, given, kept):
    assert workspace.upload(given, io.BytesIO(b"a")) == kept
    assert (workspace.folder / kept).read_bytes() == b"a"


def test_an_upload_replaces_nothing_and_is_neither_code_nor_too_large(workspace, monkeypatch):
    names = [workspace.add("log.csv", content) for content in (b"a", b"b", b"a")]
    assert names == ["log.csv", "log-2.csv", "log.csv"]
    with pytest.raises(washplan.InputError, match="neither a table nor a scenario"):
        workspace.add("rule.py", b"a")
    monkeypatch.setattr(workspaces, "LARGEST_UPLOAD_MB", 1)
    with pytest.raises(washplan.InputError, match="limit of 1 MB"):
        workspace.upload("large.csv", io.BytesIO(b"a" * 1_000_001))
    assert sorted(workspace.tables()) == ["log-2.csv", "log.csv"]


def test_a_name_that_another_process_takes_meanwhile_is_not_replaced(workspace, monkeypatch):
    put, other = workspace._put, workspaces.Workspace(workspace.folder)
    monkeypatch.setattr(workspace, "_put", lambda *own: (other.add("a.csv", b"b"), put(*own)))
    workspace.add("a.csv", b"a")
    assert {workspace.path(x).read_bytes() for x in workspace.tables()} == {b"a", b"b"}


@pytest.mark.parametrize(
    "times",
    ["[" + "1," * 40_000 + "]", f"[&a [{'1,' * 200}], {'*a,' * 200}]"],
    ids=["written out", "by aliases"],
)
def test_a_scenario_too_large_to_read_at_once_is_refused(client, workspace, times):
    workspace.add("ward.yaml", WARD.replace(b"rate: 4", f"times: {times}".encode()))
    for page in ("", "/ask/rule", "/floor"):
        text = client.get(f"/departments/ward.yaml{page}").text
        assert "more than 30,000 values" in text and str(workspace.folder) not in text
    large = {"files": (io.BytesIO(WARD + b"#" * 10**6), "large.yaml")}
    assert "limit of 1 MB" in client.post("/upload", data=large).text


def test_a_folder_that_is_gone_or_read_only_is_explained(client, workspace, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    workspace.add("log.csv", b"a")
    with monkeypatch.context() as patch:
        patch.setattr(os, "mkdir", refuse)
        assert "Read-only file system" in client.post("/tables/log.csv/import").text
        assert "Read-only file system" in client.post("/examples/hospital").text
    assert not workspace.scenarios()
    shutil.rmtree(workspace.folder)
    for response in client.get("/"), client.post("/examples/hospital"):
        assert response.status_code == 503 and "is gone" in response.text
    assert not workspace.folder.exists()


def test_no_job_is_written_through_a_link(client, workspace, tmp_path):
    workspace.add("log.csv", b"a")
    (outside := tmp_path / "outside").mkdir()
    (workspace.folder / "answers").symlink_to(outside)
    assert "leads out of" in client.post("/tables/log.csv/import").text
    assert not list(outside.iterdir())


def test_a_save_from_an_outdated_version_is_refused(workspace):
    _, version = workspace.read(workspace.add("ward.yaml", WARD))
    workspace.write("ward.yaml", b"first", version)
    with pytest.raises(ChangedElsewhereError):
        workspace.write("ward.yaml", b"second", version)
    assert workspace.read("ward.yaml")[0] == b"first"


@pytest.mark.parametrize(
    "change",
    [
        {"policies": ["rule.py:decide"]},
        {"policies": [{"name": "rolling", "method": "rule.py:decide"}]},
        {"options": {"other": {"policies": ["rule.py:decide"]}}},
    ],
)
def test_a_confined_scenario_runs_no_python(workspace, change):
    (workspace.folder / "rule.py").write_text("raise SystemExit('it ran')")
    file = workspace.path(workspace.add("ward.yaml", WARD))
    with confined(workspace.folder), pytest.raises(washplan.InputError, match="never runs"):
        washplan.run(file, overrides=change, jobs=1)


@pytest.mark.parametrize("name", ["../log.csv", "../missing.csv", "link.csv", "{outside}/log.csv"])
def test_a_confined_scenario_reads_nothing_outside(workspace, tmp_path, name):
    for folder in (tmp_path, workspace.folder):
        (folder / "log.csv").write_text("arrival,size\n5,1\n")
    (workspace.folder / "link.csv").symlink_to(tmp_path / "log.csv")
    file = workspace.path(workspace.add("ward.yaml", WARD))
    with confined(workspace.folder):
        washplan.load_scenario(file, overrides={"arrivals.0": {"file": "log.csv"}})
        outside = {"arrivals.0": {"file": name.format(outside=tmp_path)}}
        with pytest.raises(washplan.InputError, match="outside the app's folder"):
            washplan.load_scenario(file, overrides=outside)


def test_the_command_listens_on_this_computer_and_ends_on_ctrl_c(tmp_path):
    line = [sys.executable, "-m", "washplan", "app", tmp_path, "--port=0", "--no-browser", "--json"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(line, stdout=subprocess.PIPE) as server:
        try:
            address = json.loads(server.stdout.readline())["address"]
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
            assert b"washplan" in direct.open(address).read()
            with pytest.raises(HTTPError, match="403"):
                direct.open(address.partition("?")[0])
            server.send_signal(signal.SIGINT)
            assert server.wait(60) in (0, 130)
        finally:
            server.kill()


def test_a_taken_port_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = command(f"app --no-browser --port {taken.getsockname()[1]}")
    assert status == 2
    assert "--port: port" in error
    assert "is taken" in error

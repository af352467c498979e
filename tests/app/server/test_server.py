"""The running server, on loopback."""

import asyncio
import http.client
import socket
import time

import psutil
import pytest
from tornado.httpclient import HTTPClientError

from gnss_workbench.app.cli import main
from gnss_workbench.engine.formats.limits import MAX_UPLOAD_BYTES
from support.live_server import live_server
from support.scripted_page import ScriptedPage

FLEET = b"id,east_m,north_m,sigma1_m,sigma2_m\n" + b"".join(
    b"r%d,%d,0,0.5,0.4\n" % (index, index) for index in range(12)
)


@pytest.fixture(scope="module")
def server():
    with live_server() as running:
        yield running
        assert "Traceback" not in running.log.read_text()


def answer(server, path, method="GET", **request):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    try:
        connection.request(method, path, **request)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def wait_until(condition):
    for _ in range(900):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never happened")


def test_it_listens_on_loopback_and_admits_only_its_own_origins(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]

    async def visit(origin):
        (await (await ScriptedPage(server.url).open(origin=origin)).answered()).close()

    asyncio.run(visit(f"http://127.0.0.1:{server.port}"))
    for origin in ("http://elsewhere.example", f"http://localhost:{server.port + 1}"):
        with pytest.raises(HTTPClientError, match="403"):
            asyncio.run(visit(origin))


@pytest.mark.parametrize(
    "path",
    [
        "/assets/../presets/raps.toml",
        "/assets/%2e%2e/__init__.py",
        "/assets/page.html",
        "/log",
        "/static/../../__init__.py",
        "/static/extensions/panel/../__init__.py",
        "/components/panel.io.server/Server/_css/server.py",
        "/download/guess/guess",
    ],
)
def test_no_route_serves_a_file_outside_the_assets(server, path):
    assert answer(server, "/assets/logo.svg")[0] == 200
    assert answer(server, path)[0] in (403, 404)


def test_the_page_cannot_make_the_server_open_a_path(server, tmp_path):
    fleet = tmp_path / "fleet.csv"
    fleet.write_bytes(FLEET)

    async def visit():
        page = await (await ScriptedPage(server.url).open(f"lab=clusters&fleet={fleet}")).settled()
        before = page.text("headline-row")
        page.hand_in(str(fleet))
        config = f'[clusters]\nfleet = "{fleet}"\n'.encode()
        await page.upload("session.toml", config, "Session file")
        await page.until(lambda: len(page.warnings) == 3)
        await page.settled()
        assert (page.text("headline-row"), page.files) == (before, [])
        page.close()

    asyncio.run(visit())


def test_uploads_stay_in_the_pages_folder_outlive_a_reload_and_go_with_the_page(server):
    async def visit():
        page = await (await ScriptedPage(server.url).open("lab=clusters")).answered()
        await page.upload("../../..\\fleet.csv", FLEET)
        await page.until(lambda: "fleet.csv" in page.browser["kept"])
        assert [path.name for path in server.uploads()] == ["fleet.csv"]
        oversize = {"Content-Length": str(MAX_UPLOAD_BYTES + 1)}
        status, reason = answer(server, f"/upload/{page.token}?name=a", "PUT", headers=oversize)
        assert (status, b"limit" in reason) == (413, True)
        page.close()
        kept = page.browser["kept"]
        page = await (await ScriptedPage(server.url).open("lab=clusters", kept=kept)).settled()
        assert (page.files, page.browser["kept"]) == (["fleet.csv"], kept)
        page.close(politely=False)
        await asyncio.to_thread(wait_until, lambda: not server.uploads())
        assert answer(server, f"/upload/{page.token}?name=a", "PUT", body=b"late")[0] == 404

    asyncio.run(visit())


def test_it_opens_a_session_says_when_it_compiles_and_leaves_nothing_on_ctrl_c(tmp_path):
    (tmp_path / "fleet.csv").write_bytes(FLEET)
    (tmp_path / "mine.toml").write_text('[clusters]\nseed = 4\nfleet = "fleet.csv"\n')
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    async def visit(server):
        page = await (await ScriptedPage(server.url).open()).answered()
        assert (page.browser["query"], page.files) == ("?lab=clusters&seed=4", ["fleet.csv"])
        await page.until(lambda: page.words(r"kernels: [1-9]\d* of at most"))
        assert "Berntorp" in page.text("article")
        await page.upload("more.csv", FLEET)
        assert server.interrupt() == 0

    with live_server(tmp_path / "mine.toml", environment=cold) as server:
        asyncio.run(visit(server))
        assert server.uploads() == []
        assert server.log.read_text() == ""
    assert (tmp_path / "fleet.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--host", "0.0.0.0"], "--auth"),
        (["--origin", "class.example"], "--auth"),
        (["--origin", "*", "--no-auth"], "HOST:PORT"),
        (["--auth", "no-such-file.json"], "no-such-file.json"),
        (["--auth", __file__], "must hold JSON"),
        (["--tiles", "http://localhost/{z}.png"], "{x}"),
        (["--port", "70000"], "65535"),
    ],
)
def test_bad_flags_are_refused_before_it_listens(arguments, told, capsys):
    assert main(["serve", "--no-browser", *arguments]) == 2
    assert told in capsys.readouterr().err


def test_a_port_in_use_gets_a_plain_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "is in use" in capsys.readouterr().err

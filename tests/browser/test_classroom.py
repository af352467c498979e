"""The set-up of docs/classroom.md, in a real nginx."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from support.live_server import live_server

GUIDE = Path(__file__).parents[2] / "docs" / "classroom.md"


@pytest.fixture
def nginx():
    found = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    return found or pytest.skip("needs nginx")


@contextlib.contextmanager
def proxy(nginx, folder, port, upstream_port):
    block = re.search(r"```nginx\n(.*?)```", GUIDE.read_text("utf-8"), re.S)[1]
    block = block.replace("listen 80", f"listen 127.0.0.1:{port}")
    block = block.replace(":5006", f":{upstream_port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    config = folder / "nginx.conf"
    config.write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
        f"http {{ access_log off; {scratch} {block} }}"
    )
    with subprocess.Popen([nginx, "-e", "stderr", "-c", config]) as process:
        try:
            while process.poll() is None and not (folder / "pid").exists():
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


def test_a_student_logs_in_through_the_proxy(nginx, new_tab, data, tmp_path):
    users = tmp_path / "users.json"
    users.write_text('{"student": "term"}')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (
        live_server("--origin", f"localhost:{port}", "--auth", users) as server,
        proxy(nginx, tmp_path, port, server.port),
    ):
        workbench = new_tab(f"http://localhost:{port}/")
        page = workbench.page
        page.goto(f"{workbench.url}?lab=raps&seed=3")
        for password, address in (("wrong", "error=.*next="), ("term", r"/\?lab=raps")):
            page.get_by_label("User").fill("student")
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Log in").click()
            page.wait_for_url(re.compile(address))
        assert workbench.settle().value("seed") == "3"
        before = workbench.plotted()
        assert workbench.type("seed", 4).plotted() != before
        workbench.upload(data / "berlin" / "Berlin_Potsdamer_Platz.obs")
        assert "observation" in workbench.text(".files")
        saved = workbench.download(page.get_by_role("button", name="Save session"), tmp_path)
        assert "seed = 4" in saved.read_text("utf-8")

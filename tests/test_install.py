"""A wheel, and an install from git, work away from the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from support.live_server import live_server

ROOT = Path(__file__).parents[1]
SHIPPED = ("app", "assets", "engine", "layouts")
PIP = [sys.executable, "-m", "pip", "--quiet"]
NO_CACHES = shutil.ignore_patterns("__pycache__")
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_runs_and_serves(source, tmp_path):
    copy, target = tmp_path / "checkout", tmp_path / "installed"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, copy / folder, ignore=NO_CACHES)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    shipped = {path.relative_to(copy) for name in SHIPPED for path in (copy / name).rglob("*.*")}
    if source == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, copy], check=True)
        package = next(tmp_path.glob("*.whl"))
    else:
        git = [shutil.which("git") or pytest.skip("needs git"), "-C", copy]
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Test"]):
            subprocess.run([*git, *command], check=True)
        package = f"git+{copy.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, package], check=True)
    shutil.rmtree(copy)
    assert [path for path in shipped if not (target / "gnss_workbench" / path).exists()] == []

    # -S leaves out the editable install; the libraries come in by the path instead.
    program = [sys.executable, "-S", target / "bin" / "gnss-workbench"]
    environment = {
        "PYTHONPATH": os.pathsep.join([str(target), *site.getsitepackages()]),
        "NUMBA_DISABLE_JIT": "1",
    }
    arguments = ["run", "clusters", "--set", "steps=20", "--json"]
    printed = subprocess.check_output(
        [*program, *arguments], cwd=tmp_path, env={**os.environ, **environment}
    )
    assert json.loads(printed)["cost"] > 0
    with live_server(program=program, environment=environment) as server:
        with urllib.request.urlopen(server.url) as response:
            assert b"GNSS Workbench" in response.read()
        with urllib.request.urlopen(f"{server.url}assets/logo.svg") as response:
            assert b"<svg" in response.read()


def test_a_read_only_install_compiles_once(tmp_path):
    package = tmp_path / "gnss_workbench"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, package / folder, ignore=NO_CACHES)
    # Root may write anywhere, but not into a folder whose name a file has taken.
    for folder in [path for path in package.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    environment = {
        **{name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")},
        "PYTHONPATH": os.pathsep.join([str(tmp_path), *site.getsitepackages()]),
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home")),
    }
    command = [sys.executable, "-S", "-m", "gnss_workbench.app", "run", "consensus"]

    def kernels_after_a_run():
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        return {(path, path.stat().st_mtime_ns) for path in tmp_path.glob("home/**/*.nbc")}

    assert kernels_after_a_run() == kernels_after_a_run() != set()

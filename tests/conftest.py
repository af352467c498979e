"""Fixtures for what a plain machine may lack. In CI a skip is a failure."""

import os
import shutil
import signal
import sys
from pathlib import Path

# Small matrices gain nothing from BLAS threads, and test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would the programs that tests send it to.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("GNSS_WORKBENCH_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped where no skip is allowed: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of sample recordings."""
    folder = os.environ.get("GNSS_WORKBENCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the recordings: set GNSS_WORKBENCH_DATA (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def rnx2rtkp():
    """RTKLIB's post-processor."""
    return shutil.which("rnx2rtkp") or pytest.skip("needs RTKLIB's rnx2rtkp on the PATH")


@pytest.fixture(scope="session")
def convbin():
    """RTKLIB's converter of receiver logs."""
    return shutil.which("convbin") or pytest.skip("needs RTKLIB's convbin on the PATH")


@pytest.fixture
def own_methods():
    """The methods that a test defines or loads leave their labs when it ends."""
    from gnss_workbench.app import plugins
    from gnss_workbench.engine.lab.methods import register
    from gnss_workbench.engine.lab.settings import Settings

    yield
    while plugins.files:
        for name in plugins.files.popitem()[1].modules:
            sys.modules.pop(name, None)
    kinds = Settings.__subclasses__()
    register([], tuple(method for kind in kinds for method in kind.methods.values()))

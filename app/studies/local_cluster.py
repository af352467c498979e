"""The process that holds a cluster on this machine. It lives as long as its caller.

Kept apart from its caller, the scheduler takes no time from the page's server, sees no Ctrl-C,
and ends with its workers at once, also when the caller is killed.
"""

import contextlib
import os
import shutil
import sys
import threading
import time
from pathlib import Path

import psutil

LOOPBACK = "127.0.0.1"
ADDRESS_FILE = "address.txt"
START_TIMEOUT_S = 120
_POLL_S = 0.2
CONFIGURATION = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Samplers that feed the dashboard, and would keep an idle cluster busy.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
    # Dask's default makes glibc hand every freed array back to the system, which slows NumPy.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def main(workers: int, niceness: int, scratch: str, caller_pid: int) -> None:
    """Start the cluster, and write its address into the `scratch` folder."""
    threading.Thread(target=_end_with_caller, args=(caller_pid, scratch), daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(niceness)

    import dask
    from distributed import LocalCluster

    dask.config.set({**CONFIGURATION, "temporary-directory": scratch})
    # Without a host Dask looks for the route to a public address, and listens on that interface.
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
        memory_limit=None,
    )
    cluster.scale(workers)
    draft = Path(scratch, f"{ADDRESS_FILE}.part")
    draft.write_text(cluster.scheduler_address, encoding="ascii")
    draft.replace(draft.with_name(ADDRESS_FILE))
    try:
        cluster.wait_for_workers(1, timeout=START_TIMEOUT_S)
    except TimeoutError:
        # The caller, which would wait for ever, learns that the scheduler is gone.
        os._exit(1)
    threading.Event().wait()


def _end_with_caller(pid: int, scratch: str) -> None:
    """By asking, since on Windows a thread that waits on standard input hangs NumPy's import."""
    with contextlib.suppress(psutil.NoSuchProcess):
        caller = psutil.Process(pid)
        while caller.is_running() and caller.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_S)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], int(sys.argv[4]))

"""The process that holds a cluster on this machine. It lives until its standard input closes.

Kept apart from its caller, the scheduler takes no time from the page's server, sees no Ctrl-C,
and ends with its workers at once, also when the caller is killed.
"""

import os
import shutil
import sys
import threading

LOOPBACK = "127.0.0.1"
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


def main(workers: int, niceness: int, scratch: str) -> None:
    threading.Thread(target=_end_with_caller, args=(scratch,), daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(niceness)
    # The caller reads one line and no more, so a run that prints must not write there.
    to_caller = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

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
    os.write(to_caller, f"{cluster.scheduler_address}\n".encode())
    threading.Event().wait()


def _end_with_caller(scratch: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])

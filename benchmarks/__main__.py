"""Run the benchmarks, all or those named, and print Markdown. Run nothing else meanwhile."""

import argparse
import os
import pkgutil
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from .measure import report

FOLDER = Path(__file__).parent


def main() -> int:
    names = [
        module.name
        for module in pkgutil.iter_modules([str(FOLDER)])
        if not module.ispkg
        and "\ndef measure(" in (FOLDER / f"{module.name}.py").read_text("utf-8")
    ]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    chosen = parser.parse_args().names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The peers are the tests' oracles.
    sys.path.insert(0, str(FOLDER.parent / "tests"))
    if len(chosen) == 1:
        print(f"### {chosen[0].capitalize()}\n", flush=True)
        report(import_module(f"{__package__}.{chosen[0]}").measure())
        print()
        return 0
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}\n", flush=True)
    # A process each, so that none inherits another's caches or peak memory.
    return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in chosen)


if __name__ == "__main__":
    sys.exit(main())

"""`python -m gnss_workbench.app` is the `gnss-workbench` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())

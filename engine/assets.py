"""Where the files that ship with the package are."""

from pathlib import Path

# The folders are siblings both in a checkout and in an installed wheel.
ASSETS = Path(__file__).resolve().parent.parent / "assets"

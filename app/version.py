"""The installed version."""

from importlib import metadata


def version() -> str:
    """The installed package's version."""
    return metadata.version("gnss-workbench")

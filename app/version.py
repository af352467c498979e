"""The installed version."""

from importlib import metadata


def version() -> str:
    return metadata.version("gnss-workbench")

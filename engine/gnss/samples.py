"""The sample recordings: fetched on first use from pinned addresses, or found in a local folder.

`python -m gnss_workbench.engine.gnss.samples FOLDER` fetches every recording the tests read.
"""

import argparse
import contextlib
import functools
import json
import os
import sys
import threading
import tomllib
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..assets import ASSETS
from ..errors import InputError, SettingError, did_you_mean
from ..lab import Pending
from ..lab.progress import reporting, while_reading
from ..lab.resources import is_disk_full

FOLDER_VARIABLE = "GNSS_WORKBENCH_DATA"
ADDRESS = "https://raw.githubusercontent.com/{repo}/{commit}/{path}"

_downloading = threading.Lock()


@dataclass(frozen=True)
class Sample:
    """A public recording. `files` maps a role (rover, base, stations, …) to file names."""

    name: str
    label: str
    labs: tuple[str, ...]
    credit: str
    files: Mapping[str, tuple[str, ...]]
    base_position_m: tuple[float, ...] = ()
    truth_position_m: tuple[float, ...] = ()

    def paths(self, role: str) -> tuple[Path, ...]:
        """Where the files of a role are once fetched; empty if the sample has no such role."""
        return tuple(data_folder() / self.name / name for name in self.files.get(role, ()))


@functools.cache
def _samples() -> dict[str, Sample]:
    def frozen(table: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(item) if isinstance(item, list) else item for key, item in table.items()}

    listed = tomllib.loads((ASSETS / "samples.toml").read_text(encoding="utf-8"))
    return {
        name: Sample(name=name, **{**frozen(entry), "files": frozen(entry["files"])})
        for name, entry in listed.items()
    }


@functools.cache
def _sources() -> dict[str, dict[str, str]]:
    return json.loads((ASSETS / "samples-files.json").read_text(encoding="utf-8"))


def sample_options(lab: str) -> dict[str, str]:
    """Options for a lab's `sample` setting, "none" first."""
    offered = {name: sample.label for name, sample in _samples().items() if lab in sample.labs}
    return {"none": "None (simulation)", **offered}


def get_sample(name: str) -> Sample:
    """What is known of a sample, without fetching it."""
    if name not in _samples():
        raise SettingError(f"There is no sample '{name}'.{did_you_mean(name, _samples())}")
    return _samples()[name]


def data_folder() -> Path:
    """The folder that `GNSS_WORKBENCH_DATA` names, or else the user's download cache."""
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named).expanduser().resolve()
    import pooch  # Slow to import, and a simulation never needs it.

    return Path(pooch.os_cache("gnss-workbench"))


def fetch_sample(name: str) -> Sample:
    """The sample, after downloading those of its files that `data_folder()` lacks."""
    sample = get_sample(name)
    fetch_files(_keys(sample), data_folder())
    return sample


def fetching_sample(name: str) -> Generator[Pending, None, Sample]:
    """`fetch_sample` for a lab's run: `sample = yield from fetching_sample(name)`."""
    paths = (data_folder() / key for key in _keys(get_sample(name)))
    missing = [path for path in paths if not path.is_file()]
    if not missing:
        return get_sample(name)
    return (yield from while_reading(missing, lambda: fetch_sample(name), "Downloading"))


def fetch_files(keys: Iterable[str], folder: Path) -> None:
    """Download the files, given as "sample/name", that `folder` lacks, and check their sums."""
    missing = [key for key in keys if not (folder / key).is_file()]
    if not missing:
        return
    import pooch

    pooch.get_logger().setLevel("WARNING")
    with _downloading:
        for index, key in enumerate(missing):
            target = folder / key
            try:
                with reporting(target):
                    pooch.retrieve(
                        _address(key),
                        known_hash=f"sha256:{_sources()[key]['sha256']}",
                        fname=target.name,
                        path=target.parent,
                        downloader=pooch.HTTPDownloader(timeout=15),
                    )
                # It arrives as a temporary file, which only its owner may read.
                with contextlib.suppress(OSError):
                    target.chmod(0o644)
            except (OSError, ValueError) as error:
                raise InputError(_by_hand(missing[index:], folder, error)) from error


def _keys(sample: Sample) -> list[str]:
    return [f"{sample.name}/{name}" for names in sample.files.values() for name in names]


def _address(key: str) -> str:
    return ADDRESS.format(**_sources()[key])


def _by_hand(keys: list[str], folder: Path, error: Exception) -> str:
    if not isinstance(error, OSError):
        cause = "what arrived has the wrong checksum"
    elif (response := getattr(error, "response", None)) is not None:
        cause = f"the server answered {response.status_code}"
    elif hasattr(error, "request"):
        cause = "there is no connection"
    elif is_disk_full(error):
        cause = "the disk is full, so free some space there"
    else:
        cause = f"the folder cannot be written ({error.strerror})"
    wanted = "".join(f"\n  {_address(key)} as {key}" for key in keys)
    return (
        f"Could not download {keys[0]}: {cause}. Fetch these and save them under {folder}, or "
        f"under another folder that you name in {FOLDER_VARIABLE}:{wanted}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description="Fetch every sample and test recording.")
    parser.add_argument("folder", type=Path, help=f"where to; then name it in {FOLDER_VARIABLE}")
    try:
        fetch_files(_sources(), parser.parse_args().folder.resolve())
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())

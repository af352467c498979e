"""Real recordings dropped on a visit, with no page."""

from gnss_workbench.app.live.loops import spare_loop
from gnss_workbench.app.live.services import guest_services
from gnss_workbench.app.live.visit import Visit
from support.archives import zipped
from support.dask_processes import wait_until
from support.recordings import rinex_parts


def drop(lab, files):
    """The names of the files in each role, after these {name: bytes} are dropped together."""
    visit, keys = Visit(guest_services(), [lab], spare_loop()), []
    bench, visit.deserted = visit.workspace.open, True
    for name, content in files.items():
        key, path = visit.uploads.reserve(name, len(content))
        path.write_bytes(content)
        keys.append(key)
    visit.act(lambda: visit.intake.add_files(bench, keys))
    wait_until(lambda: any(bench.files().values()) or visit.messages)
    names = visit.uploads.given_names()
    visit.close()
    return {role: sorted(map(names.get, paths)) for role, paths in bench.files().items() if paths}


def test_overlapping_files_of_one_receiver_share_a_role_and_a_namesake_does_not(data):
    rover, base = (data / "geonet" / name for name in ("07590920.05o", "30400920.05o"))
    first, second = (text.encode() for text in rinex_parts(rover, [(0, 70), (60, None)]))
    namesake = base.read_bytes().replace(b"3040 ", b"0759 ", 1)
    assert namesake != base.read_bytes()
    cast = drop("projection", {"a.obs": first, "b.obs": namesake, "c.obs": second})
    assert cast == {"rover": ["a.obs", "c.obs"], "base": ["b.obs"]}


def test_an_archive_is_the_rover_and_brings_its_truth(data):
    archive = zipped(**{path.name: path.read_bytes() for path in (data / "berlin").iterdir()})
    assert drop("raps", {"drive.zip": archive}) == {"rover": ["drive.zip"], "truth": ["drive.zip"]}

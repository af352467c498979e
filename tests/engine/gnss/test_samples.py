"""Downloads, against a server on this machine."""

import hashlib
import http.server
import threading

import pytest

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss import samples


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Answers every address with that address."""

    class Echo(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            self.send_response(served.status)
            self.end_headers()
            self.wfile.write(self.path.encode() + served.noise)

        def log_message(self, *arguments):
            pass

    served = http.server.HTTPServer(("127.0.0.1", 0), Echo)
    served.asked, served.status, served.noise = [], 200, b""
    route = "/{repo}/{commit}/{path}"
    sources = {
        key: {**source, "sha256": hashlib.sha256(route.format(**source).encode()).hexdigest()}
        for key, source in samples._sources().items()
    }
    monkeypatch.setattr(samples, "_sources", lambda: sources)
    monkeypatch.setattr(samples, "ADDRESS", f"http://127.0.0.1:{served.server_port}{route}")
    monkeypatch.setenv("GNSS_WORKBENCH_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    served.shutdown()
    served.server_close()


def test_a_sample_is_downloaded_once(server, tmp_path):
    list(samples.fetching_sample("geonet"))
    [rover] = samples.fetch_sample("geonet").paths("rover")
    assert rover == tmp_path.resolve() / "geonet/07590920.05o"
    assert rover.read_text().startswith("/tomojitakasu/RTKLIB/71db0ffa")
    assert len(server.asked) == 4
    assert rover.stat().st_mode & 0o044 == 0o044


@pytest.mark.parametrize("cause", ["wrong checksum", "answered 404", "no connection"])
def test_a_failure_says_what_to_fetch_and_where_to_put_it(server, tmp_path, monkeypatch, cause):
    server.noise, server.status = b"!", 404 if "404" in cause else 200
    if cause == "no connection":
        server.shutdown()
        server.server_close()
    with pytest.raises(InputError, match=cause) as refusal:
        samples.fetch_sample("geonet")
    assert str(tmp_path.resolve()) in str(refusal.value)
    assert "/test/data/rinex/30400920.05n as geonet/30400920.05n" in str(refusal.value)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_the_listed_checksums_and_roles_are_those_of_the_recordings(data):
    for key, source in samples._sources().items():
        assert hashlib.sha256((data / key).read_bytes()).hexdigest() == source["sha256"], key
    kinds = {"navigation": {"navigation"}, "truth": {"truth"}, "reference": {"ionex", "bias"}}
    for sample in samples._samples().values():
        for role in sample.files:
            kind = inspect_file(sample.paths(role)[0]).kind
            assert kind in kinds.get(role, {"observation", "android"})

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgtorch.data import download
from ecgtorch.data.databases import checked_path
from ecgtorch.errors import EcgtorchError

FILES = {
    f"{r}.{e}": f"{r}{e}".encode() * 500 for r in ("100", "101") for e in ("hea", "dat", "atr")
}
SUMS = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in FILES.items())


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/mitdb/1.0.0/")
        self.server.requests.append(name)
        body = (FILES | {"SHA256SUMS.txt": SUMS.encode()})[name]
        fault = self.server.faults.pop() if name == "100.dat" and self.server.faults else None
        if fault == "silent":
            self.server.finished.wait(5)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:100], "wrong": body[::-1]}.get(fault, body))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Mirror)
    server.requests, server.faults, server.finished = [], [], threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("ECGTORCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("ECGTORCH_DATA", str(tmp_path))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("ECGTORCH_OFFLINE")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    monkeypatch.setattr(download, "_TIMEOUT", 0.3)
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def test_only_the_records_needed_are_fetched_and_only_once(mirror, tmp_path):
    for _ in range(2):
        download.fetch("mitdb", ["100"])
    assert sorted(mirror.requests) == ["100.atr", "100.dat", "100.hea", "SHA256SUMS.txt"]
    assert (tmp_path / "mitdb" / "100.dat").read_bytes() == FILES["100.dat"]


@pytest.mark.parametrize("fault", ["cut", "wrong", "silent"])
def test_a_fault_is_retried_and_never_passes_as_whole(mirror, tmp_path, fault):
    mirror.faults = [fault] * 4
    with pytest.raises(EcgtorchError, match=r"100\.dat"):
        download.fetch("mitdb", ["100"])
    assert [path.name for path in (tmp_path / "mitdb").iterdir()] == ["SHA256SUMS.txt"]
    download.fetch("mitdb", ["100"])
    assert not mirror.faults
    assert (tmp_path / "mitdb" / "100.dat").read_bytes() == FILES["100.dat"]


def test_offline_asks_for_nothing(mirror, monkeypatch):
    monkeypatch.setenv("ECGTORCH_OFFLINE", "1")
    with pytest.raises(EcgtorchError, match=r"100\.dat.*ECGTORCH_OFFLINE"):
        download.fetch("mitdb", ["100"])
    assert mirror.requests == []


def test_a_file_that_rots_on_disk_is_named(mirror, tmp_path):
    download.fetch("mitdb", ["100"])
    (tmp_path / "mitdb" / "100.dat").write_bytes(b"rot")
    with pytest.raises(EcgtorchError, match=r"100\.dat: corrupt"):
        checked_path("mitdb", "100")

import hashlib
import http.server
import io
import shutil
import socket
import ssl
import subprocess
import threading
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import pytest

from common.datasets import calce_a123, download
from common.datasets import folder as folder_module
from common.datasets.folder import DataFolder
from common.datasets.registry import INR, DataFile, data_files
from common.datasets.sources import MeasuredData
from common.support.errors import InputError, MissingDataError

NAME, CONTENT = "a run.xls", b"a workbook" * 1000


def archive(content, name=f"some/folder/{NAME}"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as opened:
        opened.writestr(name, content)
        opened.writestr("../other.txt", "not ours")
    return buffer.getvalue()


BODIES = {
    "good": archive(CONTENT),
    "nested": archive(archive(CONTENT), "inner/data.zip"),
    "altered": archive(b"other"),
    "page": b"<html>",
    "file": CONTENT,
}


class Publisher(http.server.BaseHTTPRequestHandler):
    """/503,cut,good answers 503, then breaks off, and from then on gives the archive."""

    def do_GET(self):
        script = self.path.split("/")[1].split(",")
        reply = script[min(self.server.requests.count(self.path), len(script) - 1)]
        self.server.requests.append(self.path)
        self.server.agent = self.headers["User-Agent"]
        if reply == "dropped":
            return
        body = BODIES.get(reply, BODIES["good"])
        self.send_response(int(reply) if reply.isdigit() else 200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Retry-After", {"429": "9", "408": "999"}.get(reply, "0"))
        self.end_headers()
        self.wfile.write(body[:100] if reply == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def pauses_s(monkeypatch):
    taken = []
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Publisher) as running:
        running.requests, running.url = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def entry(server, monkeypatch):
    def at(path, mirror=""):
        addresses = server.url + path, mirror and server.url + mirror
        made = DataFile(INR, NAME, hashlib.sha256(CONTENT).hexdigest(), *addresses)
        monkeypatch.setattr(folder_module, "data_files", lambda _: (made,))
        return made

    return at


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize("path", ["/good", "/nested"])
def test_a_missing_file_is_downloaded_once(tmp_path, server, entry, path):
    for _ in range(2):
        assert DataFolder(tmp_path).verified(entry(path)).read_bytes() == CONTENT
    assert (files_in(tmp_path), server.requests) == ([f"{INR}/{NAME}"], [path])


def test_a_file_that_is_in_no_archive_is_downloaded_by_itself(tmp_path, entry):
    alone = replace(entry("/404", "/file"), archive_url="")
    assert DataFolder(tmp_path).verified(alone).read_bytes() == CONTENT


def test_a_download_says_its_size_first(tmp_path, entry, capfd):
    DataFolder(tmp_path).verified(entry("/good"))
    of_the_set, of_the_file = capfd.readouterr().err.splitlines()
    assert "55 MB" in of_the_set and "--offline" in of_the_set and "(0.0 MB)" in of_the_file


def test_with_no_network_nothing_is_waited_for(tmp_path, entry, pauses_s, monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    with pytest.raises(MissingDataError):
        DataFolder(tmp_path).verified(entry("/good"))
    assert pauses_s == []


@pytest.mark.parametrize(
    ("path", "expected_s"),
    [("/503,cut,429,good", [2, 9]), ("/cut,dropped,cut,good", [2, 4]), ("/408,good", [30])],
)
def test_a_busy_server_and_a_cut_connection_are_waited_out(
    tmp_path, entry, pauses_s, path, expected_s
):
    assert DataFolder(tmp_path).verified(entry(path)).read_bytes() == CONTENT
    assert pauses_s == expected_s


@pytest.mark.parametrize(
    ("path", "tries"),
    [("/403", 1), ("/503", 4), ("/cut", 4), ("/503,cut", 4), ("/dropped", 2), ("/altered", 1)],
)
def test_the_public_mirror_follows_the_publisher(tmp_path, server, entry, path, tries):
    assert DataFolder(tmp_path).verified(entry(path, "/file")).read_bytes() == CONTENT
    assert server.requests == [path] * tries + ["/file"]


@pytest.mark.parametrize(("lab", "then"), [("file", []), ("404", ["/good"]), ("page", ["/good"])])
def test_a_labs_copy_comes_first(tmp_path, server, entry, monkeypatch, lab, then):
    monkeypatch.setenv("SOC_OFFLINE", "0")
    monkeypatch.setenv("SOC_DATA_MIRROR", f"{server.url}/{lab}/")
    assert DataFolder.choose(tmp_path).verified(entry("/good")).read_bytes() == CONTENT
    assert server.requests == [f"/{lab}/{INR}/a%20run.xls", *then]


def test_a_labs_password_is_not_shown(tmp_path, server, entry, capfd):
    folder = DataFolder(tmp_path, mirror=server.url.replace("//", "//me:secret@") + "/404")
    with pytest.raises(MissingDataError) as raised:
        folder.verified(entry("/404"))
    assert "secret" not in str(raised.value) + capfd.readouterr().err


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/cut", "connection failed"),
        ("/403", "HTTP 403"),
        ("/page", "not an archive"),
        ("/altered", "SHA"),
    ],
)
def test_a_failed_download_is_explained_and_leaves_nothing(tmp_path, entry, path, cause):
    with pytest.raises(InputError, match=rf"run\.xls.*{cause}.*SHA.*browser.*calce") as raised:
        DataFolder(tmp_path).verified(entry(path, "/page"))
    assert str(tmp_path / INR) in str(raised.value) and files_in(tmp_path) == []


def test_one_failed_a123_download_is_told_and_ends_no_other(tmp_path, server, monkeypatch, capfd):
    official = calce_a123.workbook_entry

    def on_loopback(profile, temperature_c):
        url = f"{server.url}/404/{temperature_c}"
        return replace(official(profile, temperature_c), archive_url=url)

    monkeypatch.setattr(calce_a123, "workbook_entry", on_loopback)
    data = MeasuredData(DataFolder(tmp_path))
    assert [data.a123(*run) for run in (("DST", 0), ("FUDS", 0), ("DST", 25))] == [None] * 3
    assert server.requests == ["/404/0", "/404/25"]
    assert capfd.readouterr().err.count("Going on without") == 2


def test_offline_asks_no_server(tmp_path, server, entry, monkeypatch):
    monkeypatch.setenv("SOC_DATA_MIRROR", f"{server.url}/file")
    with pytest.raises(MissingDataError, match="downloads are off"):
        DataFolder.choose(tmp_path).verified(entry("/good"))
    assert server.requests == []


@pytest.mark.parametrize(
    "saved",
    [
        {"download (1).zip": BODIES["good"]},
        {"Downloads/ALL.ZIP": BODIES["nested"]},
        {f"unpacked/25degC/Drive cycles/{NAME}": CONTENT},
        {f"a/{NAME}": b"cut", f"b/{NAME}": CONTENT},
        {"a.zip": BODIES["altered"], "b.zip": b"PK cut", "c.zip": BODIES["good"]},
    ],
)
def test_what_was_saved_by_hand_is_found(tmp_path, entry, saved):
    for name, content in saved.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert DataFolder(tmp_path, offline=True).verified(entry("/good")).read_bytes() == CONTENT


# A zip holds the time, so ids made from its bytes would differ between test workers.
@pytest.mark.parametrize(
    "content", [BODIES["altered"], BODIES["good"][:100]], ids=["altered", "cut"]
)
def test_a_bad_archive_saved_by_hand_is_named(tmp_path, entry, content):
    (tmp_path / "mine.zip").write_bytes(content)
    with pytest.raises(InputError, match=r"mine\.zip is (cut short|damaged)"):
        DataFolder(tmp_path, offline=True).verified(entry("/good"))


def test_a_cut_short_file_is_named_and_never_replaced_by_simulation(tmp_path, command):
    first = next(e for e in data_files(INR) if "_0C_DST_80" in e.file)
    (tmp_path / INR).mkdir()
    (tmp_path / INR / first.file).write_bytes(b"PK")
    done = command("--data-dir", tmp_path, module="reproductions.zhang2022", status=2)
    assert first.file in done.stderr and first.archive_url in done.stderr
    assert "1 damaged" in command("data", "--data-dir", tmp_path, status=1).stdout


def test_it_gives_its_own_name(server, tmp_path):
    download.fetch(f"{server.url}/file", tmp_path / "file")
    assert server.agent.startswith("soc-repro/0.")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_bad_certificate_is_named_and_not_tried_again(tmp_path, pauses_s, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    signed_by_itself = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out crt"
    subprocess.run(["openssl", *signed_by_itself.split()], cwd=tmp_path, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "crt", tmp_path / "key")
    with http.server.HTTPServer(("127.0.0.1", 0), Publisher) as running:
        running.socket = context.wrap_socket(running.socket, server_side=True)
        threading.Thread(target=running.handle_request, daemon=True).start()
        with pytest.raises(download.DownloadError, match="certificate"):
            download.fetch(f"https://127.0.0.1:{running.server_port}", tmp_path / "f")
    assert pauses_s == []

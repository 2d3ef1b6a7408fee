import hashlib
import http.server
import io
import threading
import zipfile

import pytest

from common.datasets import folder as folder_module
from common.datasets.folder import DataFolder
from common.datasets.registry import INR, DataFile, data_files
from common.errors import InputError, MissingDataError

CONTENT = b"a workbook" * 1000


def archive(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as opened:
        opened.writestr("some/folder/run.xls", content)
        opened.writestr("../other.txt", "not ours")
    return buffer.getvalue()


class Publisher(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        body = {"/altered": archive(b"other"), "/page": b"<html>"}.get(self.path, archive(CONTENT))
        self.send_response(403 if self.path == "/refused" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if self.path == "/cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Publisher) as running:
        running.requests = 0
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def entry(server, monkeypatch):
    def at(path):
        url = f"http://127.0.0.1:{server.server_port}{path}"
        made = DataFile("cell", "run.xls", hashlib.sha256(CONTENT).hexdigest(), url)
        monkeypatch.setattr(folder_module, "data_files", lambda _: (made,))
        return made

    return at


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


def test_a_missing_file_is_downloaded_once(tmp_path, server, entry):
    for _ in range(2):
        assert DataFolder(tmp_path).verified(entry("/good")).read_bytes() == CONTENT
    assert (files_in(tmp_path), server.requests) == (["cell/run.xls"], 1)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/cut", "failed"),
        ("/refused", "HTTP 403"),
        ("/page", "not an archive"),
        ("/altered", "SHA"),
    ],
)
def test_a_failed_download_is_explained_and_leaves_nothing(tmp_path, entry, path, cause):
    with pytest.raises(InputError, match=rf"run\.xls.*{cause}.*127\.0\.0\.1"):
        DataFolder(tmp_path).verified(entry(path))
    assert files_in(tmp_path) == []


def test_offline_asks_no_server(tmp_path, server, entry):
    with pytest.raises(MissingDataError, match="downloads are off"):
        DataFolder.choose(tmp_path).verified(entry("/good"))
    assert server.requests == 0


def test_an_archive_saved_by_hand_is_used(tmp_path, entry):
    (tmp_path / "download (1).zip").write_bytes(archive(CONTENT))
    assert DataFolder(tmp_path, offline=True).verified(entry("/good")).read_bytes() == CONTENT


def test_a_cut_short_file_is_named_and_never_replaced_by_simulation(tmp_path, command):
    first = next(e for e in data_files(INR) if "_0C_DST_80" in e.file)
    (tmp_path / INR).mkdir()
    (tmp_path / INR / first.file).write_bytes(b"PK")
    done = command("--data-dir", tmp_path, module="reproductions.zhang2022", status=2)
    assert first.file in done.stderr and first.archive_url in done.stderr
    assert "1 damaged" in command("data", "--data-dir", tmp_path, status=1).stdout

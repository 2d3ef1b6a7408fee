import pytest

from reproductions.api import ReadOptions, read_log


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="log.csv", **options):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_log(path, ReadOptions(**options))

    return from_text

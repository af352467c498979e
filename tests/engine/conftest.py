import itertools

import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file."""
    folders = itertools.count()

    def write(content, name="file.txt"):
        path = tmp_path / str(next(folders)) / name
        path.parent.mkdir()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

import pytest
from feeder.peer import SMALL


@pytest.fixture
def small(tmp_path):
    """Writes a three-bus feeder, with more lines at its end."""

    def written(more="", text=SMALL):
        path = tmp_path / "small.dss"
        path.write_text(text + more, encoding="utf-8")
        return path

    return written

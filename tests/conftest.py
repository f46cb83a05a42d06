import os

import pytest
from hypothesis import HealthCheck, settings

# The tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("GRIDLANG_WORKERS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its exit code, output and messages."""
    from gridlang.cli import run

    monkeypatch.chdir(tmp_path)

    def command(*words):
        code = run([str(word) for word in words])
        return (code, *capfd.readouterr())

    return command

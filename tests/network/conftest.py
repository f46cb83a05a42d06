import pytest

from gridlang.network.read import read_network

CASE = """\
function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3  0  0 0 0 1 1 0 110 1 1.1 0.9;
    20 2 50 10 0 0 1 1 0 110 1 1.1 0.9;
    30 1 80 20 2 5 1 1 0 110 1 1.1 0.9;
    40 1  5  1 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
    10 60 0 50 -50 1.02 100 1 200 0;
    20 0  0 50 -50 1.01 100 0 100 0;
    20 75 0 50 -50 1.01 100 1 100 10;
];
mpc.branch = [
    10 20 0.01 0.1 0.02 90 0 0 0    0  0;
    10 20 0.01 0.1 0.02 90 0 0 0    0  1;
    20 30 0.02 0.2 0    0  0 0 0.95 -3 1;
    10 30 0.01 0.1 0    70 0 0 0    0  1;
    40 30 0.01 0.1 0    70 0 0 0    0  1;
];
mpc.gencost = [
    2 0 0 3 0.01 20 5 0;
    2 0 0 2 25   0  0 0;
    2 0 0 2 30   7  0 0;
];
"""


@pytest.fixture
def case_text():
    return CASE


@pytest.fixture
def read_case(tmp_path):
    def read(text=CASE, encoding="utf-8"):
        (tmp_path / "tiny.m").write_bytes(text.encode(encoding))
        return read_network("tiny.m", tmp_path)

    return read


@pytest.fixture
def same_grid():
    def compare(one, other):
        for collection in ("Bus", "Gen", "Branch"):
            ours, theirs = one.elements(collection), other.elements(collection)
            assert ours.set.labels == theirs.set.labels
            for name, column in ours.columns().items():
                expected = getattr(theirs, name)
                if name == "curve":
                    assert list(map(str, column)) == list(map(str, expected))
                else:
                    assert column == pytest.approx(expected, rel=1e-9, nan_ok=True), name

    return compare

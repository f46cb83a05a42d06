import errno
import os

import pytest

from gridlang import limits
from gridlang.data.atomic import replacing
from gridlang.data.text import read_text
from gridlang.grammar.diagnostics import GridError

GERMAN = "Kraftwerk;Größe;Preis [€/MWh]\nLünen;3;4\nÖl Süd;1;2\n"
CHINESE = "电厂,容量\n三峡,22500\n大亚湾,1968\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((GERMAN, e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((GERMAN, e) for e in ("utf-32", "cp1252")),
        *((CHINESE, e) for e in ("gbk", "utf-16", "utf-16-le", "utf-8-sig")),
        ("Plant,p\nSão João,1\nÉvry – Côte,2\n", "cp1252"),
        ("Plant,p\nMüller,1\n", "cp1252"),
        ("Plant,p\n1号机,1\nG2机组,2\n", "gbk"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_usual_encodings_and_line_ends_give_one_text(write, text, encoding, end):
    assert read_text(write(text.replace("\n", end), encoding=encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("p\nМосква\nТверь\n", "cp1251"), ("p\nŁódź\n", "cp1250"), ("p\nとうきょう\n", "shift_jis")],
)
def test_other_code_pages_must_be_stated(write, text, encoding):
    path = write(text, encoding=encoding)
    with pytest.raises(GridError, match=r"table.csv:2:1: error\[bad-encoding\]"):
        read_text(path)
    assert read_text(path, encoding) == text


def test_files_that_cannot_be_read(write, tmp_path):
    write("x", "demand.csv")
    with pytest.raises(GridError, match=r"did you mean `demand\.csv`"):
        read_text(tmp_path / "Demnd.csv")
    with pytest.raises(GridError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(GridError, match="binary-file"):
        read_text(write(bytes(range(256))))


def test_a_limit_names_the_flag_that_raises_it(write):
    path = write("x" * 2000)
    with limits.raised(1e-6):
        with pytest.raises(GridError, match=r"2,000 bytes(.|\n)*--limits"):
            read_text(path)
        with limits.raised(10):
            assert len(read_text(path)) == 2000
    assert limits.most("file_size") == limits.LIMITS["file_size"].most


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), GridError)],
)
def test_a_failed_write_leaves_the_earlier_file(write, tmp_path, mishap, raised):
    path = write("earlier")
    with pytest.raises(raised), replacing(path) as draft:
        draft.write_text("half")
        raise mishap
    assert path.read_text() == "earlier"
    assert os.listdir(tmp_path) == [path.name]

import numpy as np
import pytest
from data.reading import bound, param, read, refusal, values

from gridlang.data import delimited

DEMAND = param("demand", "Hour", unit="MW")
CLEAN = {0: 310.5, 1: 1290.25, 2: -4}
LOAD = param("load", "Plant", "Hour", unit="MW")
GRID = {("a", 0): 1, ("a", 1): 2, ("a", 2): 3, ("b", 0): 4, ("b", 1): 5, ("b", 2): 6}


@pytest.fixture(params=["row by row", "in bulk"], autouse=True)
def both_readers(request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr(delimited, "LARGE", 0)


@pytest.mark.parametrize(
    "text",
    [
        "Hour,demand\n0,310.5\n1,1290.25\n2,-4",
        "Hour;demand\n0;310,5\n1;1290,25\n2;-4\n",
        "Hour;demand\n0;310.5\n1;1290.25\n2;-4\n",
        "Hour;demand\n0;310,5\n1;1.290,25\n2;−4\n",
        "Hour;demand\n0;310,5\n1;1\xa0290,25\n2;-4\n",
        "Hour;demand\n0;310.5\n1;1'290.25\n2;-4\n",
        "Hour\tdemand\n0\t310,5\n1\t1290,25\n2\t-4\n",
        "Hour|demand\n0|310.5\n1|1290.25\n2|-4\n",
        "Hour  demand\n0   310.5\n1  1290.25 \n2      -4\n",
        'Hour,demand\n0,310.5\n1,"1,290.25"\n2,-4\n',
        'Hour,demand\n0,"310,5"\n1,"1290,25"\n2,-4\n',
        '"Hour" , "demand"\n"0" , "310.5"\n1, 1290.25\n 2 ,-4 \n',
        "sep=;\nHour;demand\n0;310,5\n1;1290,25\n2;-4\n",
        "Load forecast\n\nHour,demand\n0,310.5\n1,1290.25\n2,-4\n",
        "Load forecast, north\nHour,demand\n0,310.5\n1,1290.25\n2,-4\n",
        "Year;2026\nSite;north\nHour;demand\n0;310,5\n1;1290,25\n2;-4\n",
        "# made by a, b and c\nHour,demand\n0,310.5\n# checked\n1,1290.25\n2,-4\n",
        "\n,,,\n,Hour,,demand,\n,0,,310.5,\n,,,,\n\n,1,,1290.25,\n,2,,-4,\n\n",
        " HOUR , Demand \n2,-4\n0,310.5\n1,1290.25\n",
        "demand,note,Hour\n310.5,x,0.0\n1.29025E+03,,1.0\n-4,y,2.0\n",
        ",Hour,load\n0,0,310.5\n1,1,1290.25\n2,2,-4\n",
        "time,demand\n0,310.5\n1,1290.25\n2,-4\n",
        "Hour,demand [kW]\n0,310500\n1,1290250\n2,-4000\n",
        "Hour,Demand (KW)\n0,310500\n1,1290250\n2,-4000\n",
        "Hour,load_kw\n0,310500\n1,1290250\n2,-4000\n",
        "Hour,Last in kW\n0,310500\n1,1290250\n2,-4000\n",
        "Hour,demand\n,kW\n0,310500\n1,1290250\n2,-4000\n",
        "Hour,demand,unit\n0,310500,kW\n1,1290.25,MW\n2,-4,MW\n",
        "Hour,demand\n0,310500 kW\n1,1290.25\n2,-4 MW\n",
        "Hour，demand\n0，３１０.５\n1，1290.25\n2，-4\n",
    ],
)
def test_messy_forms_read_like_the_clean_one(write, text):
    found = read(write(text), DEMAND)
    assert list(found) == list(CLEAN)
    assert found == pytest.approx(CLEAN, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        ("Hour,demand\n0,1\n1,\n2,3\n", "empty-cell", 3),
        ("Hour,demand\n0,1\n1\n2,3\n", "empty-cell", 3),
        ("Hour,demand\n0,1\n1,NaN\n2,3\n", "empty-cell", 3),
        ("Hour,demand\n0,1\n,2\n2,3\n", "empty-cell", 3),
        ("Title\n\nHour,demand\n0,1\n1,2\n0,3\n", "repeated-key", 6),
        ("Hour,demand\n1,1\n2,2\n1.0,3\n", "repeated-key", 4),
        ("Hour,demand\n0,1\n1,1O\n2,3\n", "bad-number", 3),
        ("Hour,demand\n0,1\n1,#DIV/0!\n2,3\n", "bad-number", 3),
        ("Hour,demand\n0,1\n1,12 34\n2,3\n", "bad-number", 3),
        ("Hour;demand\n0;1.5\n1;2,5\n2;3\n", "bad-number", 3),
        ("Hour;demand\n0;1.234\n1;2.345\n2;3.456\n", "ambiguous-number", 2),
        ("Hour;demand\n0;950\n1;1,234\n2;3\n", "ambiguous-number", 3),
        ("Hour\tdemand\n0\t950\n1\t1.234\n2\t3\n", "ambiguous-number", 3),
        ('Hour,demand\n0,950\n1,"1,234"\n2,3\n', "ambiguous-number", 3),
        ("Hour,demand\n0,310\n1,290,5\n2,3\n", "ragged-row", 3),
        ("Hour,demand\n0,310,5\n1,290,5\n2,3,5\n", "ragged-row", 2),
        ('Hour,demand\n0,"1\n1,2\n2,3\n', "bad-table", 2),
        ("0,310\n1,290\n2,280\n", "missing-header", 1),
        ("Hour,demand\n0,1\n1,2\n2,3\nTotal,6\n", "stray-label", 5),
        ("Hour,demand,demand \n0,1,2\n", "repeated-column", 1),
        ("Hour,wind,sun\n0,1,2\n", "missing-column", 1),
        ("demand\n1\n2\n", "missing-column", 1),
        ("Hour,demand [MWh]\n0,1\n", "unit-mismatch", 1),
        ("Hour,demand [horses]\n0,1\n", "unknown-unit", 1),
        ("Hour,demand\n0,1 kV\n", "unit-mismatch", 2),
        ("Load in kW\nHour,demand\n0,1\n", "ambiguous-unit", 2),
        ("Hour,demand\n", "empty-table", 1),
        ("\n\n", "empty-table", 0),
    ],
)
def test_doubtful_tables_are_refused_at_their_line(write, text, code, line):
    found = refusal(write(text), DEMAND)
    assert (found.code, found.span.line) == (code, line)


def test_a_doubtful_number_is_settled_by_the_table_or_the_run_file(write):
    assert read(write("Hour,demand\n0,1.234\n1,950\n"), DEMAND) == {0: 1.234, 1: 950}
    assert read(write("Hour;demand\n0;1.234\n1;2,5\n"), DEMAND) == {0: 1234, 1: 2.5}
    assert read(write("Hour;demand;price\n0;1.234;2,5\n"), DEMAND) == {0: 1234}
    path = write("Hour;demand\n0;1.234\n")
    assert read({"file": path, "decimal": ","}, DEMAND) == {0: 1234}
    assert read({"file": path, "decimal": "."}, DEMAND) == {0: 1.234}


def test_the_separators_usual_mark_is_taken_with_a_warning(write):
    inputs = bound(write("Hour;demand\n0;1,046\n1;1,038\n"), DEMAND)
    assert values(inputs, DEMAND) == {0: 1.046, 1: 1.038}
    assert [note.code for note in inputs.notes()] == ["assumed-decimal"]


def test_a_default_lets_a_cell_be_empty(write):
    optional = param("demand", "Hour", default=True)
    inputs = bound(write("Hour,demand\n0,1\n1,\n2,n/a\n"), optional)
    assert values(inputs, optional) == {0: 1}
    assert inputs.members("Hour") == [0, 1, 2]


def test_labels_keep_their_identity(write):
    p = param("p", "Node")
    assert list(read(write("Node,p\nNA,1\nnull,2\n1e3,3\n#4,4\n"), p)) == [
        "NA",
        "null",
        "1e3",
        "#4",
    ]
    assert list(read(write("Node,p\n010,1\n007,2\n100,3\n"), p)) == ["010", "007", "100"]
    assert list(read(write("Node,p\n1.1,1\n1.10,2\n"), p)) == ["1.1", "1.10"]
    assert read(write("Node,p\n1.0,5\n007,6\n"), p, Node=[7, 1]) == {7: 6, 1: 5}
    assert read(write("Node,p\n7,5\n007,6\n"), p, Node=["007", "7"]) == {"007": 6, "7": 5}


def test_a_label_outside_its_set_is_named(write):
    found = refusal(write("Gen,p\nG1,5\ng30,6\n"), param("p", "Gen"), Gen=["G1", "G30"])
    assert (found.code, found.span.line) == ("unknown-label", 3)
    assert "g30" in found.message
    assert found.hint == "did you mean `G30`?"


def test_a_missing_hour_is_pointed_out(write):
    inputs = bound(write("Hour,demand\n" + "".join(f"{t},1\n" for t in range(9) if t != 4)), DEMAND)
    assert len(inputs.members("Hour")) == 8
    assert [note.message for note in inputs.notes()] == ["Hour jumps from 3 to 5"]


@pytest.mark.parametrize(
    "text",
    [
        "Plant,Hour,load\na,0,1\na,1,2\na,2,3\nb,0,4\nb,1,5\nb,2,6\n",
        "hour,value,plant\n2,3,a\n2,6,b\n0,1,a\n0,4,b\n1,2,a\n1,5,b\n",
        "Plant,time,load\na,0,1\na,1,2\na,2,3\nb,0,4\nb,1,5\nb,2,6\n",
        "Plant,0,1,2\na,1,2,3\nb,4,5,6\n",
        "Hour,a,b\n0,1,4\n1,2,5\n2,3,6\n",
        "Hour,a [kW],b [MW]\n0,1000,4\n1,2000,5\n2,3000,6\n",
        ",a,b\n0,1,4\n1,2,5\n2,3,6\n",
        ",2,1,0\na,3,2,1\nb,6,5,4\n",
        "Plant\\Hour,0,1,2\na,1,2,3\nb,4,5,6\n",
        "load [kW],0,1,2\na,1000,2000,3000\nb,4000,5000,6000\n",
        "Load by plant,,,\n,,,\nPlant,0,1,2\na,1,2,3\nb,4,5,6\n",
    ],
)
@pytest.mark.parametrize("known", [{}, {"Plant": ["a", "b"], "Hour": [0, 1, 2]}])
def test_long_and_wide_agree(write, text, known):
    assert read(write(text), LOAD, **known) == GRID


def test_a_wide_table_that_fits_either_way_is_refused(write):
    x, sets = param("x", "A", "B"), {"A": [1, 2], "B": [1, 2]}
    assert refusal(write(",1,2\n1,5,6\n2,7,8\n"), x, **sets).code == "ambiguous-layout"
    assert read(write("B,1,2\n1,5,6\n2,7,8\n"), x, **sets)[1, 2] == 7


def test_one_set_twice(write):
    km = param("km", "Town", "Town")
    for text in ("from,to,km\na,b,1\nb,c,2\n", "Town,Town,km\na,b,1\nb,c,2\n"):
        assert read(write(text), km) == {("a", "b"): 1, ("b", "c"): 2}
    assert read(write("Town,a,b\na,0,1\nb,2,0\n"), km)["b", "a"] == 2


def test_columns_and_units_can_be_chosen(write):
    path = write("Note,Zeit,Wind,Last\nx,0,1,2000\n")
    assert read({"file": path, "index": "zeit", "column": "Last", "unit": "kW"}, DEMAND) == {0: 2}
    assert refusal({"file": path, "colum": "Last"}, DEMAND).hint == "did you mean `column`?"


def test_scalars_from_tables(write):
    cap = param("cap", unit="MW")
    assert read(write("cap [kW],price\n500,3\n"), cap) == {(): 0.5}
    assert read(write("name,value,unit\nprice,3,EUR\ncap,500,kW\n"), cap) == {(): 0.5}
    assert refusal(write("cap\n1\n2\n"), cap).code == "repeated-key"


def test_numbers_are_read_to_the_last_bit(write):
    numbers = np.random.default_rng(0).normal(size=500) * 1e3
    text = "Hour,demand\n" + "".join(f"{t},{x!r}\n" for t, x in enumerate(numbers.tolist()))
    assert list(read(write(text), DEMAND).values()) == numbers.tolist()

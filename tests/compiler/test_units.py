import math

import pytest

from gridlang.compiler.units import ONE, SYMBOLS, is_bare, parse_unit
from gridlang.grammar.diagnostics import GridError
from gridlang.grammar.parser import parse_expression


@pytest.mark.parametrize(
    ("text", "base", "scale"),
    [
        ("kW", "MW", 1e-3),
        ("kvar", "MVA", 1e-3),
        ("GWh", "MW*h", 1e3),
        ("min", "h", 1 / 60),
        ("USD/kWh", "USD/MWh", 1e3),
        ("USD/(kW*d)", "USD/MWh", 1e3 / 24),
        ("kg/MWh", "t/MWh", 1e-3),
        ("USD/kW²/h", "USD/MW^2/h", 1e6),
        ("deg", "", math.pi / 180),
        ("%/h", "1/h", 0.01),
        ("V*A", "MW", 1e-6),
        ("V/A", "ohm", 1),
        ("GJ", "MWh", 1 / 3.6),
        ("Hz", "1/h", 3600),
    ],
)
def test_a_unit_is_a_multiple_of_base_units(text, base, scale):
    assert parse_unit(text).dimension == parse_unit(base).dimension
    assert parse_unit(text).scale == pytest.approx(scale)
    assert parse_unit(base).scale == 1


@pytest.mark.parametrize(
    ("left", "operator", "right", "shown"),
    [
        ("USD/MWh", "*", "MW", "USD/h"),
        ("USD/MWh", "*", "kWh", "USD"),
        ("MW", "*", "h", "MWh"),
        ("kW", "*", "min", "kWh"),
        ("MW/rad", "*", "deg", "MW"),
        ("Mvar", "*", "%", "Mvar"),
        ("pu", "*", "MVA", "MVA"),
        ("USD/h", "/", "MW", "USD/MWh"),
        ("USD/h", "/", "t/h", "USD/t"),
        ("MW", "/", "MVA", ""),
        ("", "/", "h", "1/h"),
        ("kA^2", "*", "ohm", "MW"),
        ("pu", "/", "Mvar", "pu/Mvar"),
    ],
)
def test_a_product_is_shown_as_an_engineer_writes_it(left, operator, right, shown):
    a, b = parse_unit(left), parse_unit(right)
    product = a * b if operator == "*" else a / b
    assert product.text == shown
    assert product.scale == pytest.approx(parse_unit(shown).scale)


def test_every_product_can_be_read_back_from_its_text():
    some = [parse_unit(symbol) for symbol in SYMBOLS[::5]]
    for product in (a * b / parse_unit("h") for a in some for b in some):
        again = parse_unit(product.text)
        assert (again.dimension, again.scale) == (product.dimension, pytest.approx(product.scale))


def test_a_square_root_halves_the_exponents():
    assert (parse_unit("Mvar^2") ** 0.5).text == "Mvar"
    assert parse_unit("MW") ** 0 == ONE


def test_currencies_do_not_convert():
    assert parse_unit("USD").dimension != parse_unit("EUR").dimension


@pytest.mark.parametrize(("text", "meant"), [("Mw", "MW"), ("$/MWh", "USD"), ("MW/hr", "h")])
def test_an_unknown_unit_suggests_the_one_meant(text, meant):
    with pytest.raises(GridError, match=f"did you mean `{meant}`"):
        parse_unit(text)


@pytest.mark.parametrize(
    ("text", "bare"),
    [("-5", True), ("1 / 3", True), ('{"a": 1}', True), ("5 MW", False), ("2 * x", False)],
)
def test_only_plain_numbers_are_bare(text, bare):
    assert is_bare(parse_expression(text)) == bare

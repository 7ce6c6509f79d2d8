import pytest

from diagnb._output.text import as_text


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1+1", "\t=1", "\r\n=1"])
def test_a_formula_becomes_text(name):
    assert as_text(name) == "'" + name


@pytest.mark.parametrize("value", ["Zoë", "a=b", "-", "", -1, -0.5, None])
def test_anything_else_is_kept(value):
    assert as_text(value) is value

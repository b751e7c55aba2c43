import pyomo.environ as pyo
import pytest

from crossdock.instances import InputError, Instance

BASE = Instance(
    {"1": {"bolts": 30, "nuts": 10}, "2": {"nuts": 25}},
    {"1": {"bolts": 12, "nuts": 20}, "2": {"bolts": 18, "nuts": 15}},
)
R, S = "param r : bolts nuts := 1 30 10  2 . 25;\n", "param s : bolts nuts := 1 12 20  2 18 15;\n"


# Valid AMPL, which is why we cannot leave the parsing to Pyomo.
BEYOND_PYOMO = [
    "param r : bolts := 1 30  : nuts := 1 10 2 25;" + S,
    "param r (tr) : 1 := bolts 30 nuts 10  : 2 := nuts 25;" + S,
    "param r := [*,*] : bolts nuts := 1 30 10  2 0 25;" + S,
    "param r default 0 1 bolts 30, 1 nuts 10, 2 nuts 25;" + S,
]


@pytest.mark.parametrize(
    "text",
    [
        *BEYOND_PYOMO,
        "param r (tr) : 1 2 := bolts 30 .  nuts 10 25;" + S,
        "param r := [1,*] bolts 30 nuts 10 [*,nuts] 2 25;" + S,
        "param : r s := 1 bolts 30 12  1 nuts 10 20  2 bolts . 18  2 nuts 25 15;",
        "param R := 2; param S 2; param N := 2;" + R + S,
        "set R := 1 2; set S 1..2; set N := bolts nuts;" + R + S,
        "param BigM := 1e6;" + R + S,
    ],
)
def test_the_grammar(load, text):
    assert load(text) == BASE


@pytest.mark.parametrize("text", BEYOND_PYOMO)
def test_pyomos_data_portal_cannot_take_the_place_of_our_grammar(text, tmp_path):
    (tmp_path / "loads.dat").write_text(text)
    with pytest.raises(OSError, match="Syntax error"):
        pyo.DataPortal(filename=str(tmp_path / "loads.dat"))


@pytest.mark.parametrize(
    "top", ["param D := 9; param V := 4;\n", "Week 3\nparam t_trans 4;\nparam t_cambio 9;\n"]
)
def test_times_at_the_top(load, top):
    assert load(top + R + S) == BASE.replace(changeover_time=9, moving_time=4)


def test_nothing_counts_after_the_end(load, caplog):
    assert load(R + S + "end;\nparam t_trans := 7;\n") == BASE
    assert "Line 3: what follows end; is not read" in caplog.text


def test_a_large_m_is_a_big_m_and_a_middling_one_may_be_a_time(load):
    assert load("param M := 100000;" + R + S) == BASE
    with pytest.raises(InputError, match="or be the moving time"):
        load("param M := 900;" + R + S)


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("param m := 2;", "param m = 2 may count docks"),
        ("set M := 1 2;", "unknown set 'M'"),
        ("param R := 3;", "R gives the number of inbound trucks as 3, but the data has 2"),
        ("param D := 1; param t_cambio := 2;", "t_cambio is given twice"),
        ("param D := 1 2;", "D takes one number"),
        ("let D := 1;", "expected set or param, found 'let'"),
        ("param r := [1,bolts] 30;", "lists product bolts again"),
    ],
)
def test_what_is_not_understood_is_refused(load, top, cause):
    with pytest.raises(InputError, match=cause):
        load(f"{top}\n{R}{S}")

from itertools import product

import pytest
from scipy import stats

from crossdock.validation.experiments import significance

TERMS = [("a",), ("b",), ("a", "b")]


def grid(value, seeds=3):
    cells = list(product("xy", "uv", range(seeds)))
    factors = {"a": [a for a, _, _ in cells], "b": [b for _, b, _ in cells]}
    return significance.anova([value(*cell) for cell in cells], factors, TERMS)


@pytest.mark.parametrize(
    ("value", "seeds", "reason"),
    [
        (lambda a, b, seed: 25_549 + 13 * (a == "x"), 3, "all seeds agree"),
        (lambda a, b, seed: 0.1 + 0.2 * (seed > 0) + 0.2 * (seed == 0), 3, "the same value"),
        (lambda a, b, seed: 7 * (a == "x") + 3 * (b == "u"), 1, "add seeds"),
    ],
)
def test_an_anova_without_an_error_term_shows_dashes_and_why(value, seeds, reason):
    found = grid(value, seeds)
    assert reason in found.undefined
    assert [(effect.f, effect.p) for effect in found.effects] == [(None, None)] * 3


def test_a_nil_effect_is_exactly_nil():
    found = grid(lambda a, b, seed: 25_549 + 13 * (a == "x") + seed)
    assert [effect[2:] for effect in found.effects[1:3]] == [(0, 0, 1)] * 2
    assert found.effects[0].f == pytest.approx(3 * 13**2)


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ([1, 4], [2, 9], "three seeds"),
        ([5, 5, 5], [7, 7, 7], "equally far"),
        ([1, 1, 4, 4], [2, 2, 9, 9], "equally far"),
    ],
)
def test_variances_that_cannot_be_compared(a, b, reason):
    test = significance.equal_variances(a, b)
    assert test.p is None
    assert reason in test.undefined


def test_the_other_tests_agree_with_scipy_or_say_why_not():
    a, b = [3, 9, 4, 8], [5, 5, 6, 5]
    assert significance.equal_variances(a, b).p == stats.levene(a, b, center="median").pvalue
    for equal in (True, False):
        assert significance.t_test(a, b, equal).p == pytest.approx(
            stats.ttest_ind(a, b, equal_var=equal).pvalue
        )
    assert "all seeds agree" in significance.t_test([5, 5], [7, 7], True).undefined
    assert "two seeds" in significance.t_test([5], [7], True).undefined
    assert "tie" in significance.signed_ranks([0.3], [0.1 + 0.2]).undefined


@pytest.mark.slow
@pytest.mark.sample(0)
def test_bench_says_why_a_test_has_a_dash(cli):
    plan = ("bench-01", "bench-02", "--method", "auto", "--method", "search", "--seeds", 2)
    *_, pairs, anova = cli("bench", *plan, "--time-limit", 600, "--json").json["tables"]
    assert pairs["rows"] == [["search", 0, None, None, None, None]]
    assert "Brown-Forsythe against search is undefined: it needs three" in pairs["notes"][1]
    assert anova["notes"] == ["F and p are undefined: all runs give the same value."]

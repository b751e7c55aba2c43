"""Statistical tests, from scipy and statsmodels, and the cases in which each is undefined.

Heuristics often tie, and a library then divides rounding noise by rounding noise: F = 7e26, or
p = 0.017 for an effect that is nil. So every denominator is looked at first.
"""

import warnings
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np


class Test(NamedTuple):
    """A test's statistic and p-value, or else the reason why they are undefined."""

    statistic: float | None = None
    p: float | None = None
    undefined: str = ""


class Effect(NamedTuple):
    """One row of an analysis of variance. `df` is its degrees of freedom."""

    source: str
    df: int | None = None
    sum_of_squares: float | None = None
    f: float | None = None
    p: float | None = None


class Anova(NamedTuple):
    """An analysis of variance, or else the reason why it is undefined."""

    effects: list[Effect]
    adjusted_r_squared: float = 0.0
    undefined: str = ""


def equal_variances(a: Sequence[float], b: Sequence[float]) -> Test:
    """Apply Brown and Forsythe's test, which is Levene's on the distances from the median."""
    from scipy import stats

    if min(len(a), len(b)) < 3:
        return Test(undefined="it needs three seeds or more")
    if all(len({abs(x - median(sample)) for x in sample}) == 1 for sample in (a, b)):
        return Test(undefined="within each method, all seeds lie equally far from the median")
    return _test(stats.levene(a, b, center="median"))


def t_test(a: Sequence[float], b: Sequence[float], equal_variance: bool) -> Test:
    """Apply Student's t-test, or Welch's if the variances are not taken to be equal."""
    from scipy import stats

    if min(len(a), len(b)) < 2:
        return Test(undefined="it needs two seeds or more")
    if len(set(a)) == len(set(b)) == 1:
        return Test(undefined="within each method, all seeds agree")
    figures = []
    for sample in (a, b):
        figures += [np.mean(sample), np.std(sample, ddof=1), len(sample)]
    return _test(stats.ttest_ind_from_stats(*figures, equal_var=equal_variance))


def signed_ranks(a: Sequence[float], b: Sequence[float]) -> Test:
    """Apply Wilcoxon's signed-rank test to paired values."""
    from scipy import stats

    # Rounding keeps equal differences tied.
    differences = [round(x - y, 6) for x, y in zip(a, b, strict=True)]
    if not any(differences):
        return Test(undefined="the methods tie on every instance")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that ties call for the normal approximation
        return _test(stats.wilcoxon(differences))


def _test(found: Any) -> Test:
    """Return a result of scipy's as a `Test`."""
    return Test(float(found.statistic), float(found.pvalue))


def anova(
    response: Sequence[float], factors: dict[str, list[str]], terms: list[tuple[str, ...]]
) -> Anova:
    """Return the analysis of variance, with sums of squares of type II.

    `factors` holds each factor's level in each observation. A term is a main effect or an
    interaction, given by the names of its factors.
    """
    import pandas
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    blank = [Effect(" × ".join(term)) for term in terms]
    for name, levels in factors.items():
        if len(set(levels)) < 2:
            return Anova(blank, undefined=f"there is only one {name}")
    # Below this, a sum of squares is what rounding has left of zero.
    noise = 1e-20 * float(np.square(response).sum())
    centred = np.asarray(response, float) - np.mean(response)
    if centred @ centred <= noise:
        return Anova(blank, undefined="all runs give the same value")
    formula = "response ~ " + " + ".join(":".join(term) for term in terms)
    fit = ols(formula, pandas.DataFrame({**factors, "response": centred})).fit()
    if fit.df_model + 1 < fit.model.exog.shape[1]:
        return Anova(blank, undefined="failed runs leave some effects with no data")
    if fit.df_resid == 0:
        return Anova(blank, undefined="no run is left over to estimate the error; add seeds")
    if fit.ssr <= noise:
        reason = "the effects explain every run, as when all seeds agree, so there is no error term"
        return Anova(blank, undefined=reason)
    effects = []
    for source, (squares, df, f, p) in anova_lm(fit, typ=2).iterrows():
        effect = Effect(source.replace(":", " × "), int(df), float(squares), float(f), float(p))
        if squares <= noise:
            effect = effect._replace(sum_of_squares=0.0, f=0.0, p=1.0)
        if source == "Residual":
            effect = effect._replace(f=None, p=None)
        effects.append(effect)
    return Anova(effects, float(fit.rsquared_adj))

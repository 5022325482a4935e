import numpy as np
import pytest
from scipy import integrate, stats

from monitor import score_moments

QUANTILES = (np.arange(200_000) + 0.5) / 200_000


@pytest.mark.parametrize("alpha", [0.5, 1.7])
def test_a_pareto_law_is_recovered_even_without_a_mean(alpha):
    law = stats.pareto(alpha)
    fit = score_moments(law.ppf(QUANTILES))
    t_mean = (alpha + 1) / alpha
    information = integrate.quad(
        lambda x: (alpha * (1 - t_mean / x) / (t_mean - 1)) ** 2 * law.pdf(x), 1, np.inf
    )[0]
    expected = (alpha, 1, t_mean, 1 / information)
    assert (fit.alpha, fit.shape, fit.t_mean, fit.score_variance) == pytest.approx(expected, 1e-4)


def test_a_log_gamma_law_is_recovered():
    fit = score_moments(np.exp(stats.gamma(3, scale=1 / 2).ppf(QUANTILES)), "log_gamma")
    assert (fit.alpha, fit.shape, fit.t_mean) == pytest.approx((2, 3, np.exp(1.5)), 1e-3)
    # The score is (α·log x − c)/(x*·log x*), and α·log x has the variance c.
    assert fit.score_variance == pytest.approx((np.exp(1.5) * 1.5) ** 2 / 3, 1e-3)


@pytest.mark.parametrize("law", ["pareto", "log_gamma"])
def test_the_scale_sets_the_unit(law):
    values = stats.pareto(2).rvs(50, random_state=1)
    fit, scaled = score_moments(values, law), score_moments(500 * values, law, scale=500)
    assert (scaled.alpha, scaled.t_mean / 500, scaled.score_variance / 500**2) == pytest.approx(
        (fit.alpha, fit.t_mean, fit.score_variance)
    )


def test_an_outlier_has_a_bounded_effect_on_the_pareto_fit():
    values = stats.pareto(2).rvs(100, random_state=1)
    far, farther = (score_moments([*values, outlier]).alpha for outlier in (1e6, 1e300))
    assert far == pytest.approx(farther) == pytest.approx(score_moments(values).alpha, rel=0.04)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 2, 3],), "least value is 0.5"),
        (([2, 2],), "two different"),
        (([2, 3], "burr"), "law must be"),
        (([2, 3], "pareto", 0), "scale must be"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        score_moments(*arguments)

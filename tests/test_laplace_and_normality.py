"""Lemma 1, its assumptions and the normal limit, against closed forms."""

from math import factorial

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import gammaln

import vbcompanion as vb


def multinomial_psi(theta):
    return anp.log(1 + anp.sum(anp.exp(theta), axis=0))


@pytest.mark.parametrize("m", [1, 2, 3, 5])
def test_the_remainder_is_of_second_order(m):
    shares = np.arange(1.0, m + 2) / np.arange(1.0, m + 2).sum()
    c = np.linspace(0.5, -0.3, m)
    errors = []
    for n in [300, 3000]:
        laplace = vb.Laplace(lambda t: multinomial_psi(t) - shares[1:] @ t, n, np.zeros(m))
        exact = gammaln(n * shares + [-c.sum(), *c]).sum() - gammaln(n)
        leading, correction = laplace.terms(lambda t: anp.exp(c @ t))
        errors.append(np.exp(exact - laplace.log_scale) - leading - correction / n)
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_balls_against_the_chi_square(m):
    limit = vb.NormalLimit(lambda t: anp.sum(t**2, axis=0) / 2, 25, np.ones(m))
    assert limit.concentration(0.4) == pytest.approx(stats.chi2.cdf(4, m))
    assert limit.distance() < 1e-6
    assert limit.steepness() == pytest.approx(1 / 25)


def test_assumptions_for_the_gamma_integral():
    laplace = vb.Laplace(lambda t: t[0] - anp.log(t[0]), 20, [5.0])
    assert laplace.derivative_bound(0.5) == pytest.approx(factorial(5) * 2**6)
    assert laplace.tail_supremum(0.5) == pytest.approx(np.log(1.5) - 0.5)
    tails = sum(
        integrate.quad(lambda t: t * np.exp(20 * (1 - t + np.log(t))), *limits)[0]
        for limits in [(0, 0.5), (1.5, np.inf)]
    )
    assert laplace.log_tail(0.5, lambda t: t[0]) == pytest.approx(np.log(20**0.5 * tails))
    with pytest.raises(ValueError, match="inside Θ"):
        laplace.derivative_bound(1.5)


def test_mixed_partials_are_searched():
    laplace = vb.Laplace(lambda t: t[0] ** 2 + t[1] ** 2 + t[0] ** 4 * t[1] ** 2, 1, [0.1, 0.1])
    assert laplace.derivative_bound(0.1) == pytest.approx(48)


def test_a_function_that_takes_one_point_at_a_time():
    def terms(psi):
        return vb.Laplace(lambda t: psi(t) - t[0] / 2 - t[1] / 5, 1, [0, 0]).terms()

    assert terms(lambda t: anp.log(1 + anp.sum(anp.exp(t)))) == pytest.approx(
        terms(multinomial_psi)
    )


def test_a_second_peak_breaks_the_tail_assumption():
    laplace = vb.Laplace(lambda t: (t[0] ** 2 - 1) ** 2 + t[0] / 4, 10, [1.0])
    assert laplace.tail_supremum(0.5) > 0.4


def test_normal_limit_of_a_log_gamma():
    limit = vb.NormalLimit(lambda t: anp.exp(t[0]), 4, 6)
    q, normal = stats.loggamma(6, loc=-np.log(4)), stats.norm(np.log(1.5), 6**-0.5)
    assert_allclose([limit.mode[0], limit.covariance[0, 0]], normal.stats())
    distance = integrate.quad(lambda t: abs(q.pdf(t) - normal.pdf(t)), -6, 4, limit=200)[0] / 2
    assert limit.distance() == pytest.approx(distance, rel=1e-4)
    assert limit.concentration(0.3) == pytest.approx(
        np.diff(q.cdf(np.log(1.5) + np.array([-0.3, 0.3])))[0]
    )
    assert limit.smoothness(0.3) == pytest.approx(np.expm1(0.3))


@pytest.mark.parametrize(
    ("laplace", "message"),
    [
        (vb.Laplace(lambda t: t[0], 1, [0]), "no minimum"),
        (vb.Laplace(lambda t: anp.exp(t[0]), 1, [0]), "no minimum"),
        (vb.Laplace(lambda t: -(t[0] ** 2), 1, [0]), "no minimum"),
        (vb.Laplace(lambda t: anp.log(t[0]), 1, [-1]), "not finite"),
        (vb.Laplace(lambda t: anp.sum(t**2, axis=0), 1, np.ones(32)), "limit"),
    ],
)
def test_exponents_that_cannot_be_expanded(laplace, message):
    with pytest.raises(ValueError, match=message):
        laplace.terms()

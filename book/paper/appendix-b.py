# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Appendix B. Laplace's method
#
# **When may an integral be replaced by the height and curvature of its peak?** Section 3 does that to
# find the covariance of $q_\theta$. The appendix quotes a lemma of {cite:t}`kass1990` and verifies its
# assumptions. The lemma is right but for one letter. The verification claims too much in one step, and
# convexity rescues it.

# %% tags=["hide-input"]
from itertools import product

import autograd
import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import gammaln, logsumexp

import vbcompanion as vb
from vbcompanion.book import (
    at_most,
    birds,
    circle,
    confirm,
    equal,
    error,
    falls,
    figures,
    holds,
    misprint,
    settles,
    slope,
)
from vbcompanion.book.birds import D2_psi, D_psi, alpha0, beta0, psi, theta_star

figures.use_style()

# %% [markdown]
# The integral is $h_b = \int b(\theta)\, e^{-n a_n(\theta)}\, d\theta$ of (12), with the exponent (11).
# We draw one random bird survey of each size, and `laplace[n]` holds the library's side.


# %%
def exponent(n, sum_r):  # display (11)
    return lambda theta: (
        (1 + alpha0 / n) * psi(theta) - (sum_r / n + beta0 / n) @ theta
    )


rng, sizes = np.random.default_rng(5), [10**k for k in range(1, 9)]
sum_r = {
    n: birds.survey(rng.multinomial(n, birds.typical(1))).sum_r(theta_star)
    for n in sizes
}
a = {n: exponent(n, sum_r[n]) for n in sizes}
laplace = {n: vb.Laplace(a[n], n, start=[0, 0]) for n in sizes}
mode = {n: laplace[n].mode for n in sizes}
delta = 0.5

# %% [markdown]
# ## The assumptions
#
# Near its peak $\hat\theta_n$ the integrand is a normal density of width $1/\sqrt n$, times small
# corrections. Two assumptions keep the corrections small, uniformly in $n$: **(i)** the derivatives of
# $a_n$ up to the sixth stay bounded near the peak, and **(ii)** the determinant of its Hessian stays
# away from 0. Both follow from the smoothness of $\psi$ once $\hat\theta_n$ settles down.

# %%
bounds = [laplace[n].derivative_bound(delta) for n in [10**2, 10**4, 10**6]]
determinants = [np.linalg.det(laplace[n].hessian) for n in sizes]
confirm(
    "(i) holds with the bound 1.2, and (ii) with the bound 0.025",
    at_most(bounds, 1.2),
    equal(
        bounds[-1],
        a[10**6](mode[10**6][:, None] + delta * circle(16).T).max(),
        1e-6,
    ),
    at_most(0.025, determinants),
    equal(determinants[-1], np.prod(birds.SHARES), 1e-3),
)

# %% [markdown]
# Assumption **(iii)** says that everything outside a ball about the peak is negligible.
#
# (eq-22a)=
# \begin{equation*}
# \begin{aligned} &\bigl[\det(n D^2 a_n(\hat\theta_n))\bigr]^{1/2}\int_{\Theta-B(\hat\theta_n,\delta)} b(\theta) \\ &\qquad \cdot \exp\{-n(a_n(\hat\theta_n)-a_n(\theta))\}\, d\theta = O(n^{-2}) \end{aligned}
# \tag{22a}
# \end{equation*}
#
# The sign is reversed. Since $\hat\theta_n$ minimises $a_n$, the printed exponent is positive, and the
# integral diverges; even the part from a bounded ring grows with $n$. With the opposite sign it falls
# exponentially, far faster than is needed.


# %%
def log_left_side(n, sign):  # with b = 1, out to a radius of δ + 4
    nodes, weights = np.polynomial.legendre.leggauss(200)
    radii = delta + 2 * (nodes + 1)
    theta = mode[n][:, None] + np.kron(radii, circle(360).T)
    areas = np.repeat(2 * weights * radii * 2 * np.pi / 360, 360)
    tail = logsumexp(-n * sign * (a[n](mode[n]) - a[n](theta)), b=areas)
    return np.linalg.slogdet(n * (1 + alpha0 / n) * D2_psi(mode[n]))[1] / 2 + tail


rungs = np.array([10**2, 10**3, 10**4])
as_printed, mended = (
    [log_left_side(n, s) + 2 * np.log(n) for n in rungs] for s in [1, -1]
)
misprint(
    "22a",
    "the exponent has the wrong sign",
    printed=at_most(as_printed[1:], as_printed[0]),
    corrected=[
        falls(rungs, np.exp(mended)),  # n² times the left side
        equal(
            mended,
            [laplace[n].log_tail(delta) + 2 * np.log(n) for n in rungs],
            1e-7,
        ),
    ],
)

# %% [markdown]
# A stronger condition, **(iii′)**, is easier to verify because it has no integral. It asks that outside
# the ball $a_n$ stay a fixed amount above its minimum.
#
# (eq-22b)=
# \begin{equation*}
# \limsup_{n\to\infty}\,\sup_\theta\{a_n(\hat\theta_n)-a_n(\theta):\theta\in\Theta-B(\hat\theta_n,\delta)\}<0
# \tag{22b}
# \end{equation*}

# %%
# the unit circle and beyond
outward = np.kron([1, 1.01, 1.1, 2, 10, 1e3, 1e6], circle(3600).T)


def supremum(function, centre, radius, value):
    """The largest value − function(θ) that a search finds outside the ball."""
    return np.max(value - function(centre[:, None] + radius * outward))


suprema = [supremum(a[n], mode[n], delta, a[n](mode[n])) for n in sizes]
holds(
    "22b",
    f"the supremum settles at {suprema[-1]:.4f}",
    at_most(suprema, -0.01),
    equal(suprema, [laplace[n].tail_supremum(delta) for n in sizes], 1e-3),
)

# %% [markdown]
# ## Lemma 1
#
# Expand $a_n$ and $b$ about the peak and integrate term by term against the normal density. Odd powers
# vanish. Four terms survive at order $1/n$: the curvature of $b$, the slope of $b$ meeting the skew of
# $a_n$, the skew squared, and the fourth derivative.
#
# (eq-23)=
# \begin{equation*}
# \begin{aligned} &\int_\Theta b(\theta)\exp\{-n a_n(\theta)\}\, d\theta \\ &= (2\pi)^{m/2}[\det(n D^2 a_n)]^{-1/2}\exp\{-n a_n(\hat\theta_n)\} \\ &\quad\cdot\Bigl\{b(\hat\theta_n)+\frac{1}{n}\Bigl[\frac{1}{2}\sum_{i,j}\sigma_n^{ij}b_{ij}-\frac{1}{6}\sum_{i,j,k,s} a_n^{ijk}b_s\mu_{ijks}^4 \\ &\qquad\quad+\frac{1}{72}b(\hat\theta_n)\sum_{i,j,k,q,r,s} a_n^{ijk}h_n^{qrs}\mu_{ijkqrs}^6 \\ &\qquad\quad-\frac{1}{24}b(\hat\theta_n)\sum_{i,j,k,s} a_n^{ijks}\mu_{ijks}^4\Bigr]+O(n^{-2})\Bigr\} \quad \text{a.s.} \end{aligned}
# \tag{23}
# \end{equation*}
#
# Indices on $a_n$ and $b$ denote derivatives at $\hat\theta_n$, and each runs from 1 to $m$. The matrix
# $\sigma_n$ is the inverse of $D^2 a_n$. The $\mu$ are the moments of a normal distribution with that
# covariance, and each is a sum over the ways to pair off its indices. (We check those first.)
#
# (eq-23a)=
# \begin{equation*}
# \begin{aligned} \mu_{ijks}^4 ={}& \sigma_n^{ij}\sigma_n^{ks}+\sigma_n^{ik}\sigma_n^{js}+\sigma_n^{is}\sigma_n^{jk}, \\ \mu_{ijkqrs}^6 ={}& \sigma_n^{ij}\sigma_n^{kq}\sigma_n^{rs}+\sigma_n^{ij}\sigma_n^{kr}\sigma_n^{qs}+\sigma_n^{ij}\sigma_n^{ks}\sigma_n^{qr} \\ &+\sigma_n^{ik}\sigma_n^{jq}\sigma_n^{rs}+\sigma_n^{ik}\sigma_n^{jr}\sigma_n^{qs}+\sigma_n^{ik}\sigma_n^{js}\sigma_n^{qr} \\ &+\sigma_n^{iq}\sigma_n^{jk}\sigma_n^{rs}+\sigma_n^{iq}\sigma_n^{jr}\sigma_n^{ks}+\sigma_n^{iq}\sigma_n^{js}\sigma_n^{kr} \\ &+\sigma_n^{ir}\sigma_n^{jk}\sigma_n^{qs}+\sigma_n^{ir}\sigma_n^{jq}\sigma_n^{ks}+\sigma_n^{ir}\sigma_n^{js}\sigma_n^{kq} \\ &+\sigma_n^{is}\sigma_n^{jk}\sigma_n^{qr}+\sigma_n^{is}\sigma_n^{jq}\sigma_n^{kr}+\sigma_n^{is}\sigma_n^{jr}\sigma_n^{kq} \end{aligned}
# \tag{23a}
# \end{equation*}


# %%
def mu(sigma):
    fourth = "ij,ks ik,js is,jk"
    sixth = """
        ij,kq,rs ij,kr,qs ij,ks,qr ik,jq,rs ik,jr,qs ik,js,qr iq,jk,rs iq,jr,ks
        iq,js,kr ir,jk,qs ir,jq,ks ir,js,kq is,jk,qr is,jq,kr is,jr,kq"""
    return (
        sum(np.einsum(f"{term}->ijks", sigma, sigma) for term in fourth.split()),
        sum(
            np.einsum(f"{term}->ijkqrs", sigma, sigma, sigma)
            for term in sixth.split()
        ),
    )


# In six dimensions all the indices can differ. Four Gauss–Hermite nodes are exact to degree 7.
root = rng.normal(size=(6, 6))
nodes, weights = np.polynomial.hermite_e.hermegauss(4)
z = root @ np.array(list(product(nodes, repeat=6))).T
w = np.prod(list(product(weights / weights.sum(), repeat=6)), axis=1)
squares, cubes = z[:, None] * z, z[:, None, None] * z[:, None] * z
mu4, mu6 = mu(root @ root.T)
holds(
    "23a",
    "every fourth and sixth moment in six dimensions, against quadrature",
    equal(mu4, np.inner(squares * w, squares)),
    equal(mu6, np.inner(cubes * w, cubes)),
)

# %% [markdown]
# Back in (23), the symbol $h_n^{qrs}$ is defined nowhere. The paper's only $h$ does not depend on
# $\theta$, so read literally the term is zero, and the remainder is then only $O(n^{-1})$. It should be
# $a_n^{qrs}$. To test the order we need the exact integral, and for $b(\theta) = e^{c^\top\theta}$ that
# is one more Dirichlet integral.

# %%
c = np.array([0.7, -0.4])


def b(theta):
    return anp.exp(c @ theta)


def braces(n, h3=None):
    """The exact value of the braces in (23), then b at the mode, then the square bracket."""
    second = autograd.hessian(a[n])
    third = autograd.jacobian(second)
    a2, a3, a4 = (D(mode[n]) for D in [second, third, autograd.jacobian(third)])
    sigma, b0 = np.linalg.inv(a2), b(mode[n])
    mu4, mu6 = mu(sigma)
    bracket = (
        np.einsum("ij,ij", sigma, b0 * np.outer(c, c)) / 2
        - np.einsum("ijk,s,ijks", a3, b0 * c, mu4) / 6
        + b0 * np.einsum("ijk,qrs,ijkqrs", a3, a3 if h3 is None else h3, mu6) / 72
        - b0 * np.einsum("ijks,ijks", a4, mu4) / 24
    )
    alpha, beta = n + alpha0, sum_r[n] + beta0 + c
    log_integral = gammaln([alpha - beta.sum(), *beta]).sum() - gammaln(alpha)
    log_front = (
        np.log(2 * np.pi) - np.linalg.slogdet(n * a2)[1] / 2 - n * a[n](mode[n])
    )
    assert equal(log_front, laplace[n].log_scale)
    return np.exp(log_integral - log_front), b0, bracket


rungs = np.array([10, 10**2, 10**3, 10**4])
exact, leading, bracket = np.transpose([braces(n) for n in rungs])
literal = np.array([braces(n, h3=np.zeros((2, 2, 2)))[2] for n in rungs])
misprint(
    "23",
    "hₙ should be aₙ in the third sum",
    printed=falls(rungs, exact - leading - literal / rungs, order=2),
    corrected=[
        falls(rungs, exact - leading - bracket / rungs, order=2),
        equal(
            np.transpose([leading, bracket]), [laplace[n].terms(b) for n in rungs]
        ),
    ],
)

# %% mystnb={"figure": {"caption": "The relative error of Laplace's method for the birds. The leading term alone is wrong by O(1/n), and the bracket in (23) brings that down to O(1/n²). Without its third sum it is O(1/n) again.", "name": "fig-laplace"}, "image": {"alt": "On logarithmic axes, two error curves fall with slope minus one and a third, for the full expansion, with slope minus two."}} tags=["hide-input"]
assert falls(rungs, exact - leading, order=1)
fig, axes = plt.subplots()
for approximation, label, style in [
    (leading + literal / rungs, "(23) without its third sum", figures.AS_PRINTED),
    (leading, "the leading term", {"color": figures.INK, "linestyle": ":"}),
    (leading + bracket / rungs, "(23), corrected", {"color": figures.BLUE}),
]:
    axes.loglog(
        rungs, np.abs(approximation / exact - 1), marker="o", label=label, **style
    )
axes.set(xlabel="$n$", ylabel="relative error")
axes.legend()
plt.show()

# %% [markdown]
# ## Verifying (iii′)
#
# The exponent $a_n$ is random and changes with $n$. The plan is to compare it with a fixed function,
# for which the claim is plain. By (18), at each $\theta$ it tends to
#
# (eq-23b)=
# \begin{equation*}
# a_0(\theta)=\psi(\theta)-\theta^\top D\psi(\theta^*).
# \tag{23b}
# \end{equation*}


# %%
def a_0(theta):
    return psi(theta) - D_psi(theta_star) @ theta


ladder, points = [10**2, 10**4, 10**6], 2 * circle(5).T
values = birds.simulate(
    lambda s, n: exponent(n, s.sum_r(theta_star))(points), ladder
)
holds("23b", "aₙ tends to a₀ at each θ", settles(ladder, values, a_0(points)))

# %% [markdown]
# The peaks converge too. The gradient of a strictly convex function is one to one, so (13) can be solved
# by inverting it. (The sentence before this display says that $\hat\theta_n$ maximises $a_n$, and means
# *minimises*.)
#
# (eq-23c)=
# \begin{equation*}
# \hat{\theta}_n = (D\psi)^{-1}\Bigl(\bigl(\tfrac{1}{n}\textstyle\sum_{i=1}^{n} r_i + \tfrac{\beta_0}{n}\bigr)\big/\bigl(1 + \tfrac{\alpha_0}{n}\bigr)\Bigr)
# \tag{23c}
# \end{equation*}


# %%
def D_psi_inverse(shares):
    return np.log(shares / (1 - shares.sum()))


def theta_hat(n, sum_r):
    return D_psi_inverse((sum_r / n + beta0 / n) / (1 + alpha0 / n))


holds(
    "23c",
    "it is the minimiser that the library finds",
    equal([theta_hat(n, sum_r[n]) for n in sizes], list(mode.values())),
)

# %% [markdown]
# That inverse is continuous, so the limit passes through it.
#
# (eq-23d)=
# \begin{equation*}
# \hat{\theta}_n \to (D\psi)^{-1}\bigl(D\psi(\theta^*)\bigr) = \theta^*
# \tag{23d}
# \end{equation*}

# %%
modes = birds.simulate(lambda s, n: theta_hat(n, s.sum_r(theta_star)), ladder)
holds(
    "23d",
    "the mode tends to θ*",
    settles(ladder, modes, theta_star),
    equal(D_psi_inverse(slope(psi, theta_star)), theta_star),
)

# %% [markdown]
# Next the paper picks a small $\varepsilon_0 < \delta/2$ and makes three claims for all large $n$. The
# first is made *for all* $\theta \in \Theta$.
#
# (eq-23e)=
# \begin{equation*}
# |a_n(\theta) - a_0(\theta)| < \varepsilon_0
# \tag{23e}
# \end{equation*}
#
# Convergence at each point is not uniform convergence. The difference is $(\alpha_0/n)\psi(\theta)$ plus
# a linear function whose slope is small but not zero. Go far enough out and it is as large as you like,
# whatever $n$ is. The claim is true on any compact set, such as the ball of radius $2\delta$ about
# $\theta^*$.

# %%
epsilon0, late = 0.003, [10**7, 10**8]
everywhere = theta_star[:, None] + outward
nearby = theta_star[:, None] + np.kron(np.linspace(0, 2 * delta, 21), circle(360).T)


def gap(n, thetas):
    return np.abs(a[n](thetas) - a_0(thetas)).max()


error(
    "23e",
    "it holds on compact sets, not on all of Θ",
    printed=at_most(min(gap(n, everywhere) for n in sizes), epsilon0),
    corrected=[
        at_most([gap(n, nearby) for n in late], epsilon0),
        falls(sizes[1::2], [gap(n, nearby) for n in sizes[1::2]]),
    ],
)

# %% [markdown]
# The other two claims concern single points, and are safe. One restates (23d).
#
# (eq-23f)=
# \begin{equation*}
# \|\hat{\theta}_n - \theta^*\| < \varepsilon_0 \quad \text{a.s.}
# \tag{23f}
# \end{equation*}

# %%
# the worst of 20 surveys
misses = np.linalg.norm(modes - theta_star, axis=-1).max(axis=1)
holds(
    "23f",
    "the distance falls, and ends below ε₀",
    falls(ladder, misses),
    at_most([np.linalg.norm(mode[n] - theta_star) for n in late], epsilon0),
)

# %% [markdown]
# The other follows because $a_0$ is continuous.
#
# (eq-23g)=
# \begin{equation*}
# |a_0(\hat{\theta}_n) - a_0(\theta^*)| < \varepsilon_0 \quad \text{a.s.}
# \tag{23g}
# \end{equation*}

# %%
excesses = [np.abs(a_0(rung.T) - a_0(theta_star)).max() for rung in modes]
holds(
    "23g",
    "the difference falls, and ends below ε₀",
    falls(ladder, excesses),
    at_most([abs(a_0(mode[n]) - a_0(theta_star)) for n in late], epsilon0),
)

# %% [markdown]
# Now pass from $a_n$ to $a_0$ by adding and subtracting. Three of the four differences are to cost less
# than $\varepsilon_0$ each.
#
# (eq-23h)=
# \begin{equation*}
# \begin{aligned} a_n(\hat{\theta}_n) - a_n(\theta) &= a_n(\hat{\theta}_n) - a_0(\hat{\theta}_n) + a_0(\hat{\theta}_n) - a_0(\theta^*) \\ &\quad + a_0(\theta^*) - a_0(\theta) + a_0(\theta) - a_n(\theta) \\ &< a_0(\theta^*) - a_0(\theta) + 3\varepsilon_0 \quad \text{a.s.} \end{aligned}
# \tag{23h}
# \end{equation*}
#
# The last difference needs (23e), so the inequality fails far away and holds on compact sets.

# %%
n = late[-1]
a_n, peak = a[n], mode[n]


def lines(t):
    first = a_n(peak) - a_0(peak) + a_0(peak) - a_0(theta_star)
    second = a_0(theta_star) - a_0(t) + a_0(t) - a_n(t)
    return (
        a_n(peak) - a_n(t),
        first + second,
        a_0(theta_star) - a_0(t) + 3 * epsilon0,
    )


far, near = lines(everywhere), lines(nearby)
error(
    "23h",
    "it holds on compact sets, not on all of Θ",
    printed=at_most(far[0], far[2]),
    corrected=[equal(near[0], near[1]), at_most(near[1], near[2])],
)

# %% [markdown]
# The paper takes the supremum over the outside of the ball, and then swaps the moving ball for a smaller
# fixed one that lies within it.
#
# (eq-24)=
# \begin{equation*}
# \begin{aligned} &\sup\{a_n(\hat{\theta}_n) - a_n(\theta) : \theta \in \Theta - B(\hat{\theta}_n, \delta)\} \\ &\le \sup\{a_0(\theta^*) - a_0(\theta) : \theta \in \Theta - B(\hat{\theta}_n, \delta)\} + 3\varepsilon_0 \\ &\le \sup\{a_0(\theta^*) - a_0(\theta) : \theta \in \Theta - B(\theta^*, \delta - \varepsilon_0)\} + 3\varepsilon_0 \quad \text{a.s.} \end{aligned}
# \tag{24}
# \end{equation*}
#
# This is true, even though (23h) is not. A convex function only rises along a ray from its minimum, so
# the first supremum is reached on the *boundary* of the ball. The boundary is compact, and there (23h)
# holds.

# %%
first = laplace[n].tail_supremum(delta)
second = supremum(a_0, peak, delta, a_0(theta_star)) + 3 * epsilon0
third = supremum(a_0, theta_star, delta - epsilon0, a_0(theta_star)) + 3 * epsilon0
holds(
    "24",
    "both steps hold, and the supremum is on the boundary",
    at_most([first, second], [second, third]),
    equal(
        first, np.max(a_n(peak) - a_n(peak[:, None] + delta * circle(3600).T)), 1e-3
    ),
)

# %% [markdown]
# The same convexity bounds the fixed function. Let $c > 0$ be the least rise of $a_0$ at distance
# $\delta/2$ from $\theta^*$. Further out the rise is greater.
#
# (eq-24a)=
# \begin{equation*}
# \sup\{a_0(\theta^*) - a_0(\theta) : \theta \in \Theta - B(\theta^*, \delta - \varepsilon_0)\} \le -c
# \tag{24a}
# \end{equation*}

# %%
least_rise = np.min(
    a_0(theta_star[:, None] + delta / 2 * circle(3600).T) - a_0(theta_star)
)
fixed = vb.Laplace(a_0, 1, start=[0, 0])
holds(
    "24a",
    f"with c = {least_rise:.4f}, for every ε₀ up to δ/2",
    at_most(
        [fixed.tail_supremum(delta - e) for e in np.linspace(0.001, 0.249, 9)],
        -least_rise,
    ),
    equal(fixed.tail_supremum(delta / 2), -least_rise, 1e-3),
)

# %% [markdown]
# Together the last two displays give
#
# (eq-24b)=
# \begin{equation*}
# \sup\{a_n(\hat{\theta}_n) - a_n(\theta) : \theta \in \Theta - B(\hat{\theta}_n, \delta)\} \le -c + 3\varepsilon_0 \quad \text{a.s.}
# \tag{24b}
# \end{equation*}
#
# To conclude (iii′) the right side has to be negative, so choose $\varepsilon_0 < c/3$. The paper leaves
# that unsaid, but nothing prevents it, since $c$ does not depend on $\varepsilon_0$.

# %%
bound = -least_rise + 3 * (least_rise / 4)
holds(
    "24b",
    "with ε₀ = c/4 the bound holds and is negative",
    at_most([laplace[n].tail_supremum(delta) for n in late], bound),
    at_most(bound, -1e-4),
)

# %% [markdown]
# ## What you now know
#
# Laplace's method applies to $q_\theta$, with a relative error of $O(n^{-2})$ after one correction. The
# tails take care of themselves because $a_n$ is convex. Nothing here used the randomness of the $r_i$
# beyond the convergence of their average, a point that the [corrected theorem](#corrected-theorem) needs.
#
# ## Exercises
#
# ```{exercise}
# :label: half-cancels
#
# Use Lemma 1 to find the limit of $n \operatorname{Cov}_q(\theta_1, \theta_2)$, and so settle (14).
# ```
#
# ```{solution-start} half-cancels
# :class: dropdown
# ```
#
# Write $T(b)$ for the bracket with $b$, less $b(\hat\theta_n)$ times the bracket with 1. Then the mean of
# $b$ is $b(\hat\theta_n) + T(b)/n$ to this order. In
# $T(\theta_1\theta_2) - \hat\theta_1 T(\theta_2) - \hat\theta_2 T(\theta_1)$ the skew terms cancel, and
# $\frac12(\sigma^{12} + \sigma^{21}) = \sigma^{12}$ remains.


# %%
def T(b):
    value, bracket = fixed.terms(b)
    return bracket - value * fixed.terms()[1]


scaled = T(lambda t: t[0] * t[1]) - theta_star @ [
    T(lambda t: t[1]),
    T(lambda t: t[0]),
]
confirm(
    "the limit is σ¹², not half of it",
    equal(scaled, np.linalg.inv(D2_psi(theta_star))[0, 1]),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: stirling
#
# Apply the lemma to $n! = n^{n+1}\int_0^\infty e^{-n(\theta - \log\theta)}\, d\theta$.
# ```
#
# ```{solution-start} stirling
# :class: dropdown
# ```
#
# The peak is at 1, where the second, third and fourth derivatives are $1$, $-2$ and $6$. The bracket is
# $\frac{15 \cdot 4}{72} - \frac{3 \cdot 6}{24} = \frac1{12}$, the first correction in Stirling's series.

# %%
stirling = vb.Laplace(lambda t: t[0] - anp.log(t[0]), n=100, start=[3.0])
confirm(
    "n! ≈ √(2πn) (n/e)ⁿ (1 + 1/12n)",
    equal(stirling.terms(), [1, 1 / 12]),
    equal(
        101 * np.log(100) + stirling.log_scale + np.log1p(1 / 1200),
        gammaln(101),
        1e-8,
    ),
)

# %% [markdown]
# ```{solution-end}
# ```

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
# # Appendix A. The missing information
#
# **How strongly do the filled-in statistics respond to the current estimate?** That response,
# $D\beta$, is one of the two factors of the Jacobian in [Section 3](section-3.ipynb). The appendix
# finds it by differentiating under integral signs. Apart from one lost star, every display holds. The integrals are long,
# but they say something short: *the derivative of a mean is a covariance.*

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np

import vbcompanion as vb
from vbcompanion.book import (
    Symbols,
    birds,
    confirm,
    equal,
    examples,
    figures,
    holds,
    misprint,
    settles,
    slope,
)
from vbcompanion.book.birds import SPECIES, D2_psi, D_psi, f, psi, theta_star, u

figures.use_style()

# %% [markdown]
# Three pieces recur in every integrand, so we name them. `e` is the joint density
# $f \exp\{\theta^\top u - \psi(\theta)\}$, `phi` is the score $u - D\psi(\theta)$ of (15), and `g` is
# $1/p(y \mid \theta)$. The first two hold a row for each $x$, so a product with `@` is an integral
# over $x$. We take `g` from the library and its gradient from finite differences, which keeps both
# independent of the formulas under test.


# %%
def e(y, theta=theta_star):
    return np.array(
        [f(x, y) * np.exp(theta @ u(x, y) - psi(theta)) for x in SPECIES]
    )


def phi(theta=theta_star):
    return U - D_psi(theta)


def g(y, theta=theta_star):
    return np.exp(psi(theta) - report[y].B(theta))


Y = range(3)
U = np.array([u(x, None) for x in SPECIES])  # for the birds, u does not depend on y
report = [birds.one_report(y) for y in Y]
D_g = [slope(lambda theta, y=y: g(y, theta), theta_star) for y in Y]
ladder = [10**2, 10**4, 10**6]

# %% [markdown]
# ## The two limits
#
# The first is the one that Section 3 quotes as (14a). In our notation its right side is $H - M$.
#
# (eq-17)=
# \begin{equation*}
# \frac{1}{n} D\beta(\theta^*) \to D^2\psi(\theta^*) - \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\} \quad \text{a.s.}
# \tag{17}
# \end{equation*}

# %%
E_phi = [g(y) * e(y) @ phi() for y in Y]
missing = D2_psi(theta_star) - sum(
    e(y).sum() * np.outer(E_phi[y], E_phi[y]) for y in Y
)
slopes = birds.simulate(lambda s, n: slope(s.sum_r, theta_star) / n, ladder)
holds(
    "17",
    "finite differences of β/n tend to this limit",
    settles(ladder, slopes, missing),
)

# %% [markdown]
# The second says that, at the true parameter, filling in $u$ gives the right answer on average. It is
# the tower rule: the mean of a conditional mean is the mean, and the mean of $u$ is $D\psi$. This is
# why $\theta^*$ is nearly a fixed point.
#
# (eq-18)=
# \begin{equation*}
# \frac{1}{n}\beta(\theta^*) \to D\psi(\theta^*) \quad \text{a.s.}
# \tag{18}
# \end{equation*}

# %%
means = birds.simulate(lambda s, n: s.beta(theta_star) / n, ladder)
holds("18", "β/n tends to the mean of u", settles(ladder, means, D_psi(theta_star)))

# %% mystnb={"figure": {"caption": "One bird survey, followed as it grows. The entries of β/n (left) and of Dβ/n (right) settle on the dotted limits in (18) and (17).", "name": "fig-strong-law"}, "image": {"alt": "Two panels of wandering lines that flatten onto horizontal dotted lines as n grows from 10 to a million."}} tags=["hide-input"]
sizes = np.unique(np.logspace(1, 6, 60).astype(int))
tallies = np.random.default_rng(3).multinomial(
    np.diff(sizes, prepend=0), birds.typical(1)
)
surveys = [birds.survey(counts) for counts in tallies.cumsum(axis=0)]
upper = np.triu_indices(2)

fig, panels = plt.subplots(1, 2, figsize=(6.8, 3.0))
for axes, totals, limit, names in [
    (
        panels[0],
        [s.beta(theta_star) for s in surveys],
        D_psi(theta_star),
        [r"\beta_1", r"\beta_2"],
    ),
    (
        panels[1],
        [s.D_beta(theta_star)[upper] for s in surveys],
        missing[upper],
        [r"D\beta_{11}", r"D\beta_{12}", r"D\beta_{22}"],
    ),
]:
    averages = np.array(totals) / sizes[:, None]
    assert equal(averages[-1], limit, 5e-3)
    axes.semilogx(sizes, averages)
    for value, name in zip(limit, names, strict=True):
        axes.axhline(value, color=figures.INK, linestyle=":", linewidth=1)
        axes.annotate(
            f"${name}/n$",
            (sizes[-1], value),
            (0, -13),
            textcoords="offset points",
            ha="right",
        )
    axes.set(xlabel="$n$")
    axes.margins(y=0.15)
plt.show()

# %% [markdown]
# ## One observation
#
# Since $\beta$ is a sum of the $r_i$, it is enough to differentiate one of them. The parameter appears
# in $q_{x_i}$ twice, in the normaliser and in the exponential, so the product rule gives two terms. The
# last step subtracts $D\psi$ from $u$ in both.
#
# (eq-18a)=
# \begin{equation*}
# \begin{aligned} &Dr_i(\theta^*) = \int u(x_i, y_i) D_\theta^\top q_{x_i}(x_i)\, dx_i \\ &= \int u(x_i, y_i) f(x_i, y_i) D_\theta^\top g(\theta^*, y_i) \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &\quad + \int u(x_i, y_i) f(x_i, y_i) g(\theta^*, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\} \\ &\qquad\quad \cdot [u^\top(x_i, y_i) - D^\top\psi(\theta^*)]\, dx_i \\ &= \int [u(x_i, y_i) - D\psi(\theta^*)] f(x_i, y_i) D_\theta^\top g(\theta^*, y_i) \\ &\qquad\quad \cdot \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &\quad + \int f(x_i, y_i) g(\theta^*, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\} \\ &\qquad\quad \cdot [u(x_i, y_i) - D\psi(\theta^*)][u^\top(x_i, y_i) - D^\top\psi(\theta^*)]\, dx_i \end{aligned}
# \tag{18a}
# \end{equation*}


# %%
def chain(y):
    return [
        report[y].D_beta(theta_star),
        U.T @ slope(lambda theta: g(y, theta) * e(y, theta), theta_star),
        np.outer(e(y) @ U, D_g[y]) + (U.T * g(y) * e(y)) @ phi(),
        np.outer(e(y) @ phi(), D_g[y]) + (phi().T * g(y) * e(y)) @ phi(),
    ]


line = np.stack([chain(y) for y in Y], axis=1)
holds(
    "18a",
    "each of the three steps, for every y",
    *(equal(line[i], line[i + 1]) for i in range(3)),
)

# %% [markdown]
# That subtraction was free, because what $D\psi$ multiplies adds up to zero.
#
# (eq-19)=
# \begin{equation*}
# \begin{aligned} &\int f(x_i, y_i) D_\theta g(\theta^*, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &\quad + \int [u(x_i, y_i) - D\psi(\theta^*)] f(x_i, y_i) g(\theta^*, y_i) \\ &\qquad\quad \cdot \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i = 0 \end{aligned}
# \tag{19}
# \end{equation*}

# %%
holds(
    "19",
    "the two integrals cancel",
    equal([e(y).sum() * D_g[y] for y in Y], [-g(y) * e(y) @ phi() for y in Y]),
)

# %% [markdown]
# It is zero because it is the derivative of a constant. Whatever $\theta$ is, $q_{x_i}$ has mass 1.
#
# (eq-19a)=
# \begin{equation*}
# \int f(x_i, y_i) g(\theta^*, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i = 1
# \tag{19a}
# \end{equation*}

# %%
masses = [
    np.sum(g(y, t) * e(y, t))
    for y in Y
    for t in [theta_star, np.array([2.0, -3.0])]
]
holds("19a", "the mass is 1, at θ* and away from it", equal(masses, np.ones(6)))

# %% [markdown]
# The gradient of $g$ is still unknown. By (8), $g$ is one over an integral, so its gradient is minus
# that integral's gradient over its square.
#
# (eq-19b)=
# \begin{equation*}
# \begin{aligned} D_\theta g(\theta^*, y_i) = &-\int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\} \\ &\qquad \cdot [u(x_i, y_i) - D\psi(\theta^*)]\, dx_i \\ &\cdot \Bigl\{\int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i\Bigr\}^{-2} \end{aligned}
# \tag{19b}
# \end{equation*}

# %%
holds(
    "19b",
    "it is the slope of the library's g",
    equal([-e(y) @ phi() / e(y).sum() ** 2 for y in Y], D_g),
)

# %% [markdown]
# Put this into (19) and clear the fraction.
#
# (eq-20)=
# \begin{equation*}
# \begin{aligned} &\int [u(x_i, y_i) - D\psi(\theta^*)] f(x_i, y_i) g(\theta^*, y_i) \\ &\qquad\quad \cdot \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &\quad \cdot \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &= \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\,[u(x_i, y_i) - D\psi(\theta^*)]\, dx_i \end{aligned}
# \tag{20}
# \end{equation*}
#
# In short, $\mathbb{E}_{x_i}[\phi]\; p(y_i \mid \theta^*) = D_\theta\, p(y_i \mid \theta^*)$. The
# average complete score is the observed score.

# %%
left = [(g(y) * e(y) @ phi()) * e(y).sum() for y in Y]
holds(
    "20",
    "both sides are the gradient of p(y | θ)",
    equal(left, [e(y) @ phi() for y in Y]),
    equal(left, [slope(lambda theta, y=y: 1 / g(y, theta), theta_star) for y in Y]),
)

# %% [markdown]
# Differentiate once more. The expression in braces is the last line of (18a), less $D^2\psi$, and that
# is the purpose of the exercise.
#
# (eq-21)=
# \begin{equation*}
# \begin{aligned} &\Bigl\{\int [u(x_i, y_i) - D\psi(\theta^*)] f(x_i, y_i) D_\theta^\top g(\theta^*, y_i) \\ &\qquad\quad \cdot \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i - D^2\psi(\theta^*) \\ &\quad + \int f(x_i, y_i) g(\theta^*, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\} \\ &\qquad\quad \cdot [u(x_i, y_i) - D\psi(\theta^*)][u^\top(x_i, y_i) - D^\top\psi(\theta^*)]\, dx_i\Bigr\} \\ &\quad \cdot \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &+ \int [u(x_i, y_i) - D\psi(\theta^*)] f(x_i, y_i) g(\theta^*, y_i) \\ &\qquad\quad \cdot \exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \\ &\quad \cdot \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta)\} \\ &\qquad\quad \cdot [u^\top(x_i, y_i) - D^\top\psi(\theta^*)]\, dx_i \\ &= \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\} \\ &\qquad\quad \cdot [u(x_i, y_i) - D\psi(\theta^*)][u^\top(x_i, y_i) - D^\top\psi(\theta^*)]\, dx_i \\ &\quad - \int f(x_i, y_i)\exp\{\theta^{*\top}u(x_i, y_i) - \psi(\theta^*)\}\, dx_i \cdot D^2\psi(\theta^*) \end{aligned}
# \tag{21}
# \end{equation*}
#
# One $\psi(\theta)$, in the last integral before the equals sign, has lost its star.


# %%
def left_side(y, stray):
    braces = (
        np.outer(e(y) @ phi(), D_g[y])
        - D2_psi(theta_star)
        + (phi().T * g(y) * e(y)) @ phi()
    )
    unstarred = np.array(
        [f(x, y) * np.exp(theta_star @ u(x, y) - psi(stray)) for x in SPECIES]
    )
    return braces * e(y).sum() + np.outer(g(y) * e(y) @ phi(), unstarred @ phi())


right = [(phi().T * e(y)) @ phi() - e(y).sum() * D2_psi(theta_star) for y in Y]
misprint(
    "21",
    "one ψ(θ) should be ψ(θ*)",
    printed=equal([left_side(y, np.zeros(2)) for y in Y], right),
    corrected=[
        equal([left_side(y, theta_star) for y in Y], right),
        equal(
            right, [slope(lambda t, y=y: e(y, t) @ phi(t), theta_star) for y in Y]
        ),
    ],
)

# %% [markdown]
# Divide by $p(y_i \mid \theta^*)$, cancel $D^2\psi$, and what remains is
#
# $$
# Dr_i = \mathbb{E}_{x_i}[\phi\phi^\top] - \mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]
#      = \operatorname{Cov}(u \mid y_i).
# $$
#
# The more doubt $y_i$ leaves about $u$, the more its filled-in value echoes the current estimate.
#
# ## Many observations
#
# The $Dr_i$ are independent and identically distributed, so their average tends to their mean.
#
# (eq-21a)=
# \begin{equation*}
# \begin{aligned} &\frac{1}{n}\sum_{i=1}^{n}\nabla_\theta r_i \\ &\to \int\Bigl\{\nabla_\theta r_i\int p(x_i,y_i \mid \theta^*)\, dx_i\Bigr\}\, dy_i \\ &= D^2\psi(\theta^*)-\int\Bigl\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top] \\ &\qquad\quad \cdot\int f(x_i,y_i)\exp\{\theta^{*\top}u(x_i,y_i)-\psi(\theta^*)\}\, dx_i\Bigr\}\, dy_i \\ &= D^2\psi(\theta^*)-\mathbb{E}_{y_i}\bigl\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\bigr\} \end{aligned}
# \tag{21a}
# \end{equation*}

# %%
averages = birds.simulate(lambda s, n: s.D_beta(theta_star) / n, ladder)
first = sum(slope(report[y].sum_r, theta_star) * e(y).sum() for y in Y)
second = D2_psi(theta_star) - sum(
    np.outer(E_phi[y], E_phi[y]) * e(y).sum() for y in Y
)
holds(
    "21a",
    "the limit, and each of the two steps after it",
    settles(ladder, averages, first),
    equal(first, second),
    equal(second, D2_psi(theta_star) - birds.M),
)

# %% [markdown]
# The middle step used a standard fact: over both $x$ and $y$, the covariance of $u$ is the Hessian of
# $\psi$.
#
# (eq-22)=
# \begin{equation*}
# \begin{aligned} &\int f(x_i,y_i)\exp\{\theta^{*\top}u(x_i,y_i)-\psi(\theta^*)\} \\ &\qquad \cdot [u(x_i,y_i)-D\psi(\theta^*)][u^\top(x_i,y_i)-D^\top\psi(\theta^*)]\, dx_i\, dy_i = D^2\psi(\theta^*) \end{aligned}
# \tag{22}
# \end{equation*}

# %%
laplace = vb.Laplace(lambda t: psi(t) - D_psi(theta_star) @ t, 1, start=[0, 0])
holds(
    "22",
    "the covariance of u is the Hessian of ψ",
    equal(sum((phi().T * e(y)) @ phi() for y in Y), laplace.hessian),
)

# %% [markdown]
# ## What you now know
#
# $D\beta$ is the sum of the covariances of $u$ given each $y_i$. Its limit (17) is the law of total
# variance: the variance $H$ of $u$ splits into the part $M$ that $y$ explains and the part $H - M$ that
# it leaves.
#
# ## Exercises
#
# ```{exercise}
# :label: short-route
#
# Reach $Dr_i = \operatorname{Cov}(u \mid y_i)$ in one line, without $g$ or $\psi$.
# ```
#
# ```{solution-start} short-route
# :class: dropdown
# ```
#
# For fixed $y$, the density of $x$ is proportional to $f \exp\{\theta^\top u\}$, which is an exponential
# family in its own right. The gradient of its log-normaliser is its mean $r_i$, and the Hessian is its
# covariance. In Remark 1, $x$ given $y$ has variance $\frac12$ and $u = (x, y - x)$.


# %%
def remark(x, y):
    return np.exp(-(x**2 + (y - x) ** 2) / 2) / (2 * np.pi)


by_quadrature = vb.CustomModel(
    remark,
    lambda x, y: (x, y - x),
    lambda t: (t[0] ** 2 + t[1] ** 2) / 2,
    hidden=vb.Interval(-np.inf, np.inf),
    alpha0=1,
    beta0=(0, 0),
)
confirm(
    "Dr is the covariance of (x, y − x), by quadrature and in closed form",
    *(
        equal(Symbols(model, [1.5]).D_beta([0.3, 0.2]), [[0.5, -0.5], [-0.5, 0.5]])
        for model in [by_quadrature, vb.GaussianSum()]
    ),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: lost-events
#
# A detector records each of a Poisson number of events with probability $\pi$. What fraction of the
# information is missing?
# ```
#
# ```{solution-start} lost-events
# :class: dropdown
# ```
#
# Given the recorded count, the unrecorded one is Poisson with mean $(1 - \pi)e^\theta$, and that is also
# its variance. Since $H = e^\theta$, the fraction is $1 - \pi$.

# %%
unrecorded = examples.thinned(seen=0.3, n=1000).D_beta(np.log(3)) / 1000
confirm("(H − M)/H is 1 − π", equal(unrecorded / 3, [[0.7]]))

# %% [markdown]
# ```{solution-end}
# ```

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
# # Section 4. Asymptotic normality
#
# The loop returns a whole distribution, not only an estimate. **What shape does it take as the sample
# grows?** The paper shows that it becomes normal, and the argument is sound. We follow it, and then
# ask a question that the paper does not: is it the *right* normal?

# %% tags=["hide-input"]
import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import eigh
from scipy.stats import dirichlet, gamma, multivariate_normal, norm

import vbcompanion as vb
from vbcompanion.book import (
    Plane,
    at_most,
    birds,
    circle,
    confirm,
    equal,
    falls,
    figures,
    holds,
    misprint,
    slope,
)
from vbcompanion.book.birds import (
    SPECIES,
    D2_psi,
    D_psi,
    alpha0,
    beta0,
    f,
    psi,
    theta_star,
    u,
)

figures.use_style()

# %% [markdown]
# We use the 40 birds again, and for limits a ladder of larger random surveys. `vb.NormalLimit` holds
# the library's side of this section.

# %%
n, counts = 40, birds.COUNTS
library = birds.survey(counts)
result = library.fit(accelerate=False, tol=1e-10)
limit = vb.NormalLimit(psi, n + alpha0, result.beta)

ladder, rng = [10**2, 10**3, 10**4, 10**5], np.random.default_rng(4)
fits = [
    birds.survey(rng.multinomial(k, birds.typical(1))).fit(accelerate=False)
    for k in ladder
]
limits = [
    vb.NormalLimit(psi, k + alpha0, fit.beta)
    for k, fit in zip(ladder, fits, strict=True)
]
plane = Plane()
grid = plane.points

# %% [markdown]
# ## The posterior at the fixed point
#
# Call the fixed point $\tilde\theta_n$. There the two updates of Section 2 hold at once.
#
# (eq-16c)=
# \begin{equation*}
# \begin{aligned} &\tilde{\alpha}_n = n + \alpha_0, \quad \tilde{\beta}_n = \sum_{i=1}^n r_i + \beta_0, \quad r_i = \langle u(x_i, y_i)\rangle_{x_i}, \\ &q(x_i) = f(x_i, y_i)\, g(\tilde{\theta}_n, y_i)\exp\{\tilde{\theta}_n^\top u(x_i, y_i) - \psi(\tilde{\theta}_n)\} \end{aligned}
# \tag{16c}
# \end{equation*}


# %%
def r(y, theta):
    q = np.array([f(x, y) * np.exp(theta @ u(x, y) - psi(theta)) for x in SPECIES])
    return q / q.sum() @ [u(x, y) for x in SPECIES]


sum_r = counts @ [r(y, result.theta) for y in range(3)]
alpha, beta = n + alpha0, sum_r + beta0
holds("16c", "the fitted θ gives back the fitted β", equal(beta, result.beta))

# %% [markdown]
# The density to be studied is (5) with these values.
#
# (eq-16d)=
# \begin{equation*}
# q_n(\theta) = h(\tilde{\alpha}_n, \tilde{\beta}_n)\exp\{\theta^\top \tilde{\beta}_n - \tilde{\alpha}_n\psi(\theta)\}
# \tag{16d}
# \end{equation*}
#
# This is the idea of the whole section. The hidden values have gone, and $q_n$ is just the posterior
# that $n$ *complete* observations would give if their statistics added up to $\sum r_i$. Results for
# ordinary conjugate posteriors therefore apply to it.

# %%
q_n = np.exp(library.log_h(beta) + beta @ grid - alpha * psi(grid))
holds(
    "16d",
    "it is a density whose mean is the fixed point",
    equal(plane.integral(q_n), 1),
    equal(plane.integral(grid * q_n), result.theta),
)

# %% [markdown]
# A normal approximation is centred at the mode $\hat\theta_n$, where the exponent has gradient zero.
#
# (eq-16e)=
# \begin{equation*}
# D\psi(\hat{\theta}_n) = \Bigl(\frac{1}{n}\sum_{i=1}^n r_i + \frac{\beta_0}{n}\Bigr) \Big/ \Bigl(1 + \frac{\alpha_0}{n}\Bigr)
# \tag{16e}
# \end{equation*}
#
# If $\tilde\theta_n \to \theta^*$, the right side tends to $D\psi(\theta^*)$, and so
# $\hat\theta_n \to \theta^*$ as well. This is the one place where the section leans on Theorem 1, and
# it takes on that theorem's [missing condition](#erratum-identifiability).

# %%
apart = [
    np.linalg.norm(one.mode - fit.theta)
    for one, fit in zip(limits, fits, strict=True)
]
holds(
    "16e",
    "the library's mode solves it, and lies O(1/n) from the mean",
    equal(D_psi(limit.mode), (sum_r / n + beta0 / n) / (1 + alpha0 / n)),
    falls(ladder, apart, order=1),
)

# %% [markdown]
# A density is normal when its logarithm is quadratic, so the logarithm is the thing to expand.
#
# (eq-16f)=
# \begin{equation*}
# L_n(\theta) \triangleq \log q_n(\theta) = \log h(\tilde{\alpha}_n, \tilde{\beta}_n) + \theta^\top \tilde{\beta}_n - \tilde{\alpha}_n\psi(\theta)
# \tag{16f}
# \end{equation*}

# %%
log_h = library.log_h(beta)


def L_n(theta):
    return log_h + beta @ theta - alpha * psi(theta)


shares = np.array([[0.5, 0.3, 0.2], [0.1, 0.2, 0.7], [0.8, 0.15, 0.05]]).T
log_jacobian = np.log(shares).sum(axis=0)
by_scipy = dirichlet.logpdf(shares, [alpha - beta.sum(), *beta]) + log_jacobian
holds(
    "16f",
    "it is the Dirichlet log density, carried over to log odds",
    equal(L_n(np.log(shares[1:] / shares[0])), by_scipy),
)

# %% [markdown]
# Its curvature at the mode gives the covariance. Only $\psi$ is curved, so the data enter only through
# the position of the mode.
#
# (eq-16g)=
# \begin{equation*}
# \Sigma_n \triangleq -[D^2 L_n(\hat{\theta}_n)]^{-1} = [(n + \alpha_0) D^2\psi(\hat{\theta}_n)]^{-1}
# \tag{16g}
# \end{equation*}

# %%
curvature = slope(lambda t: slope(L_n, t, h=0.01), limit.mode, h=0.01)
holds(
    "16g",
    "both forms give the library's Σₙ",
    equal(-np.linalg.inv(curvature), limit.covariance, 1e-7),
    equal(np.linalg.inv((n + alpha0) * D2_psi(limit.mode)), limit.covariance),
)

# %% [markdown]
# ## Three conditions
#
# The paper now uses a theorem that it credits to Chen (1985). A sequence of densities, standardised by
# $\hat\theta_n$ and $\Sigma_n$, tends to the standard normal if three things are true: the peak gets
# narrow, it is nearly quadratic over its own width, and no mass hides elsewhere.
#
# **(C1) Steepness.** The largest eigenvalue of $\Sigma_n$ tends to 0. It does, because
# $D^2\psi(\hat\theta_n)$ tends to the positive definite matrix $H$. (The paper argues from the entries
# of that matrix. It is the eigenvalues that have to stay away from 0.)

# %%
confirm(
    "(C1): the largest eigenvalue falls as 1/n",
    falls(ladder, [one.steepness() for one in limits], order=1),
    equal(limit.steepness(), 1 / eigh(-curvature, eigvals_only=True)[0], 1e-7),
)

# %% [markdown]
# **(C2) Smoothness.** For each $\varepsilon$ there is a $\delta$ such that, for large $n$ and all
# $\theta \in B(\theta, \delta)$,
#
# (eq-16h)=
# \begin{equation*}
# I_m - A(\varepsilon) \le D^2 L_n(\theta)[D^2 L_n(\hat{\theta}_n)]^{-1} \le I_m + A(\varepsilon) \quad \text{a.s.},
# \tag{16h}
# \end{equation*}
#
# where the matrix $A(\varepsilon)$ vanishes with $\varepsilon$, and $B$ is a ball. Every $\theta$ lies
# in a ball about itself, so as printed this asks for nearly constant curvature everywhere. The centre
# should be $\hat\theta_n$. The factor $n + \alpha_0$ cancels in the ratio, and continuity of $D^2\psi$
# does the rest.

# %%
top = limits[-1]


def departure(thetas):  # the least ε for which A = εI will do
    ratios = np.array([D2_psi(t) @ np.linalg.inv(D2_psi(top.mode)) for t in thetas])
    return np.abs(np.linalg.eigvalsh((ratios + ratios.mT) / 2) - 1).max()


deltas = np.array([0.1, 0.01, 0.001])
near = [departure(top.mode + delta * circle(360)) for delta in deltas]
misprint(
    "16h",
    "the ball should be B(θ̂ₙ, δ)",
    printed=falls(
        1 / deltas, [departure(2 + delta * circle(36)) for delta in deltas]
    ),
    corrected=[
        falls(1 / deltas, near, order=1),
        equal(near, [top.smoothness(delta) for delta in deltas], 5e-3),
    ],
)

# %% [markdown]
# **(C3) Concentration.** For every $\delta > 0$,
#
# (eq-16i)=
# \begin{equation*}
# \int_{B(\theta, \delta)} q_n(\theta)\, d\theta \to 1 .
# \tag{16i}
# \end{equation*}
#
# The centre is misprinted in the same way; a ball about any other point ends up empty. With the right
# centre, this follows from the tail bound of [Appendix B](appendix-b.ipynb).


# %%
def mass(one, centre, delta=0.1):  # in polar coordinates
    radii, weights = np.polynomial.legendre.leggauss(80)
    radii, weights = delta * (radii + 1) / 2, delta * weights / 2
    theta = np.moveaxis(centre + radii[:, None, None] * circle(90), -1, 0)
    log_h = birds.survey(birds.typical(one.alpha - alpha0)).log_h(one.beta)
    q = np.exp(log_h + np.tensordot(one.beta, theta, 1) - one.alpha * psi(theta))
    return 2 * np.pi * (weights * radii) @ q.mean(axis=1)


inside = np.array([mass(one, one.mode) for one in limits])
misprint(
    "16i",
    "the ball should be B(θ̂ₙ, δ)",
    printed=equal(mass(top, np.zeros(2)), 1),
    corrected=[
        falls(ladder, 1 - inside),
        equal(inside, [one.concentration(0.1) for one in limits], 1e-7),
    ],
)

# %% [markdown]
# ## Watching it happen
#
# The conditions promise convergence and say nothing of its speed. The first term that the normal
# leaves out is the cubic one, whose size over one standard deviation is $n \cdot n^{-3/2}$. So the
# distance should fall as $1/\sqrt{n}$.

# %% mystnb={"figure": {"caption": "Left and centre: the variational posterior for the birds (solid) and its normal limit (dotted), each in units of the limit's standard deviations. Right: the total variation distance between them, which is the most by which any probability differs.", "name": "fig-normal-limit"}, "image": {"alt": "Skewed contours at n = 4 become nearly circular at n = 100. A third panel shows the distance falling on a straight line of slope minus one half."}} tags=["hide-input"]
sizes = np.array([4, 20, 100, 10**3, 10**4, 10**5])
typical = [
    vb.NormalLimit(psi, k + alpha0, birds.survey(birds.typical(k)).fit().beta)
    for k in sizes
]
distances = [one.distance() for one in typical]
assert falls(sizes, distances, order=0.5)
fine = Plane(reach=5, step=0.02)
q = fine.normalised(beta @ fine.points - alpha * psi(fine.points))
normal = multivariate_normal(limit.mode, limit.covariance).pdf(fine.points.T)
assert equal(limit.distance(), fine.integral(np.abs(q - normal)) / 2, 1e-3)

fig, panels = plt.subplots(1, 3, figsize=(7.2, 2.6))
for axes, i in [(panels[0], 0), (panels[1], 2)]:
    one, z = typical[i], fine.points
    theta = one.mode[:, None] + np.linalg.cholesky(one.covariance) @ z
    log_q = np.array(one.beta) @ theta - one.alpha * psi(theta)
    levels = [0.5, 2, 4.5]
    axes.contour(*fine.image(log_q.max() - log_q), levels, colors=figures.BLUE)
    axes.contour(
        *fine.image((z**2).sum(axis=0) / 2),
        levels,
        colors=figures.INK,
        linestyles=":",
    )
    axes.set(title=f"$n$ = {sizes[i]}", aspect="equal")
panels[2].loglog(sizes, distances, "o-")
panels[2].set(xlabel="$n$", ylabel="distance")
plt.show()

# %% [markdown]
# In one dimension the skew is easier to see. This is $q_n$ for the log mean of Poisson counts that
# average 0.5.


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(n):
    one = vb.NormalLimit(lambda theta: anp.exp(theta[0]), alpha=n, beta=[n / 2])
    z, sd = np.linspace(-5, 4, 300), np.sqrt(one.covariance.item())
    mean = np.exp(one.mode + sd * z)
    axes = plt.subplots(figsize=(5.6, 2.8))[1]
    axes.plot(z, gamma.pdf(mean, n / 2, scale=1 / n) * mean * sd, label="$q_n$")
    axes.plot(z, norm.pdf(z), ":", color=figures.INK, label="normal limit")
    axes.set(
        xlabel="standard deviations from the mode", ylabel="density", ylim=(0, 0.42)
    )
    axes.legend(loc="upper left")
    return f"n + α₀ = {n}: distance {one.distance():.3f}"


figures.slider(
    draw,
    [2**k for k in range(1, 11)],
    first=1,
    name="sample size",
    caption="The variational posterior beside its normal limit. Four times the data halves the distance.",
    alt="A density with a long left tail lies over a normal curve.",
)

# %% [markdown]
# (too-narrow)=
# ## The right shape, the wrong width
#
# Look again at (16g): $\Sigma_n \approx H^{-1}/n$. That is the covariance which *complete* data would
# earn. We saw only $y$, and both the exact posterior and the scatter of the estimate have covariance
# near $M^{-1}/n$, which is larger. The paper's result is true, but it does not make the variational
# intervals right.
#
# With one parameter and rate $\lambda$, $M = (1 - \lambda)H$. The variational interval is too short by
# a factor $\sqrt{1-\lambda}$, and a nominal 95% interval covers the truth with probability
# $P(|Z| < 1.96\sqrt{1 - \lambda})$ for a standard normal $Z$.

# %%
for lost in [0.1, 0.5, 0.9]:
    print(f"rate {lost}: covers {2 * norm.cdf(1.96 * np.sqrt(1 - lost)) - 1:.0%}")

# %% [markdown]
# Section 3 holds the repair. Since $I - J = H^{-1}M$, we have $M^{-1} = (I - J)^{-1}H^{-1}$, which
# suggests
#
# $$
# \text{corrected covariance} = (I - D\Phi_n)^{-1} \operatorname{Cov}_q(\theta).
# $$
#
# The matrix that makes the loop slow is the matrix that makes it overconfident. This is known: it is
# supplemented EM {cite:p}`meng1991`, and in variational Bayes it is called linear response
# {cite:p}`giordano2015`. It is a large-sample correction, with a relative error of order $1/n$, and it
# is what `result.covariance()` and `result.sd()` return by default.


# %%
def exact_covariance(counts, fit):
    root, z = np.linalg.cholesky(fit.covariance()), Plane(reach=10, step=0.25)
    theta = fit.theta[:, None] + root @ z.points
    chances = [sum(birds.p(x, y, theta) for x in SPECIES) for y in range(3)]
    density = z.normalised(
        beta0 @ theta - alpha0 * psi(theta) + counts @ np.log(chances)
    )
    return root @ z.moments(density)[1] @ root.T


sizes, errors = [10**3, 10**4, 10**5], []
for k in sizes:
    fit = birds.survey(birds.typical(k)).fit()
    exact = exact_covariance(birds.typical(k), fit)
    errors.append(k * np.abs(fit.covariance() - exact).max())
ratios = fit.sd("variational")["theta"] / np.sqrt(np.diag(exact))
confirm(
    f"q's standard deviations are {ratios[0]:.2f} and {ratios[1]:.2f} of the exact ones; "
    "the corrected ones are right",
    equal(
        k * fit.covariance("variational"), np.linalg.inv(D2_psi(theta_star)), 1e-3
    ),
    equal(fit.sd()["theta"], np.sqrt(np.diag(exact)), 1e-3),
    falls(sizes, errors, order=1),
)

# %% [markdown]
# ## What you now know
#
# The variational posterior is a complete-data posterior in disguise, and becomes normal at the usual
# $1/\sqrt{n}$ pace. For the same reason it has the complete-data covariance, which is too small.
# Multiplying by $(I - D\Phi_n)^{-1}$ puts the missing uncertainty back.
#
# ## Exercises
#
# ```{exercise}
# :label: exact-correction
#
# When everything is normal, the correction should be exact at every $n$. Confirm it for Remark 1.
# ```
#
# ```{solution-start} exact-correction
# :class: dropdown
# ```
#
# The exact precision is $\alpha_0 I + \frac{n}{2}\bigl(\begin{smallmatrix}1&1\\1&1\end{smallmatrix}\bigr)$.
# The corrected covariance is its inverse, so it even reports that $\theta_1 - \theta_2$ is as uncertain
# as it was under the prior.

# %%
summed = vb.fit(vb.GaussianSum(), [0.3, 1.9, -0.7, 1.1], accelerate=False)
confirm(
    "it is exact",
    equal(summed.covariance(), np.linalg.inv(np.eye(2) + 2 * np.ones((2, 2)))),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: coverage-by-simulation
#
# Simulate the coverage of both intervals at rate 0.9.
# ```
#
# ```{solution-start} coverage-by-simulation
# :class: dropdown
# ```
#
# `NoisyNormal(3)` has rate $9/10$. The fit depends only on the mean of $y$, so one weighted row stands
# for a sample. We allow four binomial standard errors.

# %%
# the truth is θ = 0
means = np.random.default_rng(0).normal(0, np.sqrt(10 / 1e4), 2000)
runs = [vb.fit(vb.NoisyNormal(3.0), [mean], weights=[1e4]) for mean in means]
misses = np.abs([run.theta[0] for run in runs])
sds = [runs[0].sd(method)["mean"] for method in ["variational", "linear_response"]]
covered = np.mean(misses < 1.96 * np.array(sds), axis=1)  # every run has these sds
theory = np.array([2 * norm.cdf(1.96 * np.sqrt(0.1)) - 1, 0.95])
confirm(
    f"the intervals cover {covered[0]:.0%} and {covered[1]:.0%} of the time",
    at_most(np.abs(covered - theory), 4 * np.sqrt(theory * (1 - theory) / 2000)),
)

# %% [markdown]
# ```{solution-end}
# ```

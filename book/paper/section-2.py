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
# # Section 2. The model and its approximation
#
# **Which models does the paper cover, and where does the loop come from?** The section makes one
# assumption about the model and one about the approximation. The two update rules then follow with
# no further choices.

# %% tags=["hide-input"]
from itertools import product

import numpy as np
from scipy.special import gammaln
from scipy.stats import multivariate_normal

import vbcompanion as vb
from vbcompanion.book import (
    Plane,
    Symbols,
    at_most,
    birds,
    confirm,
    equal,
    holds,
    misprint,
    slope,
)

# %% [markdown]
# We keep the bird survey of [Section 1](section-1.ipynb), cut down to four birds so that all
# $3^4 = 81$ labellings can be listed. An integral over $x$ is a sum over three species, and an
# integral over $\theta$ is a sum over a fixed grid, `plane`. The object `library` gives the
# library's own values under the paper's names; each check holds a formula against it.
# %%
from vbcompanion.book.birds import SPECIES, alpha0, beta0, f, p, psi, u

Y = [0, 0, 1, 2]
n = len(Y)
library = Symbols(birds.model, Y)
plane = Plane()
grid = plane.points  # every θ on the grid, one per column

# %% [markdown]
# ## The model
#
# An observation is a pair: $x$ is hidden and $y$ is seen. The assumption is that the *pair* belongs
# to an exponential family, with $\theta$ in an open set $\Theta \subseteq \mathbb{R}^m$.
#
# (eq-1)=
# \begin{equation*}
# p(x, y \mid \theta) = f(x, y) \exp\{\theta^\top u(x, y) - \psi(\theta)\}
# \tag{1}
# \end{equation*}
#
# The parameter meets the data only in the product $\theta^\top u$. For the birds, $f$ is the table of
# mistakes, $u$ marks whether the species is 1 and whether it is 2, and
# $\psi(\theta) = \log(1 + e^{\theta_1} + e^{\theta_2})$ makes the total 1. The paper asks that $\psi$
# have six continuous derivatives and a positive definite Hessian. Summing out $x$ usually destroys
# the exponential form, which is why $y$ alone is hard.

# %%
theta = np.array([0.4, -1.3])
joint = np.array(
    [
        [f(x, y) * np.exp(theta @ u(x, y) - psi(theta)) for y in range(3)]
        for x in SPECIES
    ]
)
holds(
    "1",
    "it is a density, and summing out x gives the library's likelihood",
    equal(joint.sum(), 1),
    equal(np.log(joint.sum(axis=0))[Y].sum(), library.B(theta) - n * psi(theta)),
)

# %% [markdown]
# The prior is built to look like the likelihood of $\alpha_0$ imaginary complete observations whose
# statistics $u$ add up to $\beta_0$.
#
# (eq-2)=
# \begin{equation*}
# p(\theta \mid \alpha_0, \beta_0) = h(\alpha_0, \beta_0) \exp\{\theta^\top \beta_0 - \alpha_0 \psi(\theta)\}
# \tag{2}
# \end{equation*}
#
# That is what *conjugate* means, and it is the property to check: real complete observations only add
# to $\alpha_0$ and $\beta_0$.

# %%
prior = np.exp(library.prior_log_h + beta0 @ grid - alpha0 * psi(grid))
X = [0, 1, 1, 2]  # suppose that these were the true species
bayes = plane.normalised(
    np.log(prior) + sum(np.log(p(x, y, grid)) for x, y in zip(X, Y, strict=True))
)
added = beta0 + sum(map(u, X, Y))
holds(
    "2",
    "it integrates to 1, and Bayes' rule keeps its form",
    equal(plane.integral(prior), 1),
    equal(
        bayes,
        np.exp(library.log_h(added) + added @ grid - (alpha0 + n) * psi(grid)),
    ),
)

# %% [markdown]
# The constant in front is whatever makes the integral 1.
#
# (eq-3)=
# \begin{equation*}
# h(\alpha, \beta)^{-1} = \int_\Theta \exp\{\theta^\top \beta - \alpha \psi(\theta)\}\, d\theta
# \tag{3}
# \end{equation*}
#
# It looks like bookkeeping, but Section 3 gets the estimator and its Jacobian by differentiating it.
# The paper allows any real $\alpha_0$ and $\beta_0$; the integral is finite when $\alpha > 0$ and
# $\beta/\alpha$ lies strictly inside the range of possible means of $u$. For the birds it is the
# Dirichlet integral, which gives us a third opinion.

# %%
alpha, beta = alpha0 + n, np.array([2.5, 1.2])
integral = plane.integral(np.exp(beta @ grid - alpha * psi(grid)))
dirichlet = np.exp(gammaln([alpha - beta.sum(), *beta]).sum() - gammaln(alpha))
holds(
    "3",
    "the integral matches the library's 1/h and the Dirichlet formula",
    equal(integral, np.exp(-library.log_h(beta))),
    equal(integral, dirichlet),
)

# %% [markdown]
# ### Remark 1
#
# The paper's one example has $x \sim N(\theta_1, 1)$ and $y = x + w$, with $w \sim N(\theta_2, 1)$.
# Its joint density is printed as
#
# (eq-3a)=
# \begin{equation*}
# \begin{aligned} p(x, y \mid \theta_1, \theta_2) = \exp\bigl\{ & -\tfrac12 (y - x)^2 + \theta_1 x + \theta_2 (y - x) \\ & - \tfrac12(\theta_1^2 + \theta_2^2) - \log(2\pi) \bigr\}. \end{aligned}
# \tag{3a}
# \end{equation*}
#
# Multiplying the two normal densities gives one more term, $-\tfrac12 x^2$. Without it nothing holds
# $x$ in, and the mass is infinite. The term belongs to $f$, so no later step is affected.


# %%
def printed(x, y, t):
    return np.exp(
        -((y - x) ** 2) / 2
        + t[0] * x
        + t[1] * (y - x)
        - t @ t / 2
        - np.log(2 * np.pi)
    )


t, (xs, ys) = np.array([0.3, 0.2]), grid
# at y = 1.5
marginal = 0.2 * np.sum(printed(plane.line, 1.5, t) * np.exp(-(plane.line**2) / 2))
misprint(
    "3a",
    "the exponent lacks −x²/2",
    printed=equal(plane.integral(printed(xs, ys, t)), 1),
    corrected=[
        equal(plane.integral(printed(xs, ys, t) * np.exp(-(xs**2) / 2)), 1),
        equal(np.log(marginal), Symbols(vb.GaussianSum(), [1.5]).B(t) - t @ t / 2),
    ],
)

# %% [markdown]
# Notice that $y \sim N(\theta_1 + \theta_2,\, 2)$. No amount of data can tell $\theta_1$ from
# $\theta_2$, and that will matter for [Theorem 1](#erratum-identifiability).
#
# ## The approximation
#
# In the exact posterior, $\theta$ and the hidden values $X = (x_1, \dots, x_n)$ depend on each other.
# The approximation cuts that one link: $q(X, \theta) = q_X(X)\, q_\theta(\theta)$. Among all such
# products it takes the one that maximises
#
# (eq-4)=
# \begin{equation*}
# \int q(X, \theta) \log \frac{p(\theta, X, Y)}{q(X, \theta)}\, d\theta\, dX .
# \tag{4}
# \end{equation*}
#
# The paper calls this the negative free energy; we shorten that to *free energy*, $F$. Write
# $p(\theta, X, Y) = p(Y)\, p(\theta, X \mid Y)$ inside the logarithm, and it splits as
#
# $$
# F = \log p(Y) - \mathrm{KL}\bigl(q \,\|\, p(\theta, X \mid Y)\bigr).
# $$
#
# The first term does not depend on $q$. So raising $F$ brings $q$ nearer to a posterior that we never
# have to compute, and $F$ is a lower bound on the log evidence. With 81 labellings we can do the
# integral literally.

# %%
result = library.fit(accelerate=False, tol=1e-10)
log_q_theta = library.log_h(result.beta) + result.beta @ grid - alpha * psi(grid)
# indexed [y, x, θ]
log_p = np.log([[p(x, y, grid) for x in SPECIES] for y in range(3)])
q_x = np.array([[p(x, y, result.theta) for x in SPECIES] for y in range(3)])
q_x /= q_x.sum(axis=1, keepdims=True)  # indexed [y, x]

F = evidence = 0
for X in product(SPECIES, repeat=n):
    log_q = np.log(q_x[Y, X]).sum() + log_q_theta
    log_joint = np.log(prior) + log_p[Y, X].sum(axis=0)
    F += plane.integral(np.exp(log_q) * (log_joint - log_q))
    evidence += plane.integral(np.exp(log_joint))
holds(
    "4",
    "it equals the library's free energy, and is below the log evidence",
    equal(F, result.free_energy),
    at_most(F, np.log(evidence)),
)

# %% [markdown]
# ## The two updates
#
# Hold one factor fixed. As a function of the other, $F$ is again a constant minus a KL divergence,
# so its maximum can be read off. The rule is the same for both factors: **average the log joint
# density over the other factor, and exponentiate.** Angle brackets denote such averages.
#
# ### The update for the parameter
#
# The log joint density is linear in $u$. Averaging over $X$ therefore just replaces each $u$ by its
# mean, and the result has the prior's form.
#
# (eq-5)=
# \begin{equation*}
# q_\theta(\theta) = h(\alpha, \beta) \exp\{\theta^\top \beta - \alpha \psi(\theta)\}
# \tag{5}
# \end{equation*}

# %%
averaged = np.log(prior) + sum(q_x[y] @ log_p[y] for y in Y)
holds(
    "5",
    "the rule gives a density of this form",
    equal(
        np.exp(library.log_h(result.beta) + result.beta @ grid - alpha * psi(grid)),
        plane.normalised(averaged),
    ),
)

# %% [markdown]
# Its two parameters are the ones that complete data would give, with each $u$ filled in.
#
# (eq-6)=
# \begin{equation*}
# \alpha = n + \alpha_0, \quad \beta = \sum_{i=1}^n r_i + \beta_0, \quad r_i = \langle u(x_i, y_i) \rangle_{x_i}
# \tag{6}
# \end{equation*}
#
# Look at $\alpha$. Each observation adds a full 1, however little its $y$ reveals. The update treats
# its own guesses as data, and that is the source of the narrow contours in Section 1.

# %%
r = [sum(q_x[y, x] * u(x, y) for x in SPECIES) for y in Y]
alpha, beta = n + alpha0, sum(r) + beta0
holds(
    "6",
    "β is the library's, and α and β give the averaged density",
    equal(beta, library.beta(result.theta)),
    equal(
        plane.normalised(beta @ grid - alpha * psi(grid)),
        plane.normalised(averaged),
    ),
)

# %% [markdown]
# ### The update for the hidden values
#
# Apart from $\psi$, which does not involve $x$, the log joint density is linear in $\theta$ too.
# Averaging over $q_\theta$ replaces $\theta$ by its mean $\langle\theta\rangle_\theta$. The sum over
# $i$ becomes a product, so the hidden values come out independent without our having asked.
#
# (eq-7)=
# \begin{equation*}
# q_{x_i}(x_i) = f(x_i, y_i)\, g(\theta, y_i) \exp\{\langle \theta \rangle_\theta^\top u(x_i, y_i) - \psi(\langle \theta \rangle_\theta)\}
# \tag{7}
# \end{equation*}
#
# This is Bayes' rule for $x_i$, as if the parameter were known to be $\langle\theta\rangle_\theta$.
# For the birds that mean is a mean of log odds, hence the `digamma` of Section 1.
#
# There is a slip of notation. The variable $\theta$ has been integrated out, so the normaliser has to
# be $g(\langle\theta\rangle_\theta, y_i)$. Section 3 uses $g(\theta, y)$ to mean $1/p(y \mid \theta)$,
# and on that reading any other $\theta$ gives the wrong mass.


# %%
def g(theta, y):
    return np.exp(psi(theta) - birds.one_report(y).B(theta))


q_theta = np.exp(log_q_theta)
mean = plane.integral(grid * q_theta)
# y = 1
unscaled = np.array([f(x, 1) * np.exp(mean @ u(x, 1) - psi(mean)) for x in SPECIES])
by_rule = np.exp(plane.integral(log_p[1] * q_theta))
misprint(
    "7",
    "g(θ, y) should be g(⟨θ⟩, y)",
    printed=equal(unscaled * g(theta, 1), by_rule / by_rule.sum()),
    corrected=[equal(unscaled * g(mean, 1), by_rule / by_rule.sum())],
)

# %% [markdown]
# The definition of the normaliser has the same slip: its right side contains no $\theta$.
#
# (eq-8)=
# \begin{equation*}
# g(\theta, y_i)^{-1} = \int f(x_i, y_i) \exp\{\langle \theta \rangle_\theta^\top u(x_i, y_i) - \psi(\langle \theta \rangle_\theta)\}\, dx_i
# \tag{8}
# \end{equation*}

# %%
integrals = [
    sum(f(x, y) * np.exp(mean @ u(x, y) - psi(mean)) for x in SPECIES)
    for y in range(3)
]
misprint(
    "8",
    "g(θ, y) should be g(⟨θ⟩, y)",
    printed=equal([1 / g(theta, y) for y in range(3)], integrals),
    corrected=[equal([1 / g(mean, y) for y in range(3)], integrals)],
)

# %% [markdown]
# (two-functions)=
# ## Two functions hold everything
#
# Each update is the gradient of a convex function. Define
#
# $$
# A(\beta) = -\log h(\alpha, \beta), \qquad
# B(\theta) = \sum_{i=1}^n \log \int f(x, y_i) \exp\{\theta^\top u(x, y_i)\}\, dx .
# $$
#
# Both are log-normalisers, so their gradients are means and their Hessians are covariances:
# $DA = \langle\theta\rangle_\theta$ and $DB = \sum_i r_i$. With $\theta = DA(\beta)$, the free energy is
#
# $$
# F = A(\beta) + \log h(\alpha_0, \beta_0) - \theta^\top(\beta - \beta_0) + B(\theta).
# $$
#
# This is how the library is built. A model supplies $A$ and $B$, and one loop does the rest.

# %%
b = np.array([2.5, 1.2])
confirm(
    "the two updates are the gradients of A and B, and F peaks at their fixed point",
    equal(slope(lambda b: -library.log_h(b), b), library.mean(b), 1e-8),
    equal(slope(library.B, theta), library.beta(theta) - beta0, 1e-8),
    at_most(library.free_energy(b), result.free_energy),
)

# %% [markdown]
# ## What you now know
#
# If the complete data form an exponential family, the best product approximation has a conjugate
# $q_\theta$ and a $q_X$ that is Bayes' rule at the mean of $\theta$. Only that mean passes from one
# update to the other, so the whole procedure is a map from $\mathbb{R}^m$ to itself.
# [Section 3](section-3.ipynb) studies that map.
#
# ## Exercises
#
# ```{exercise}
# :label: tight-bound
#
# When nothing is hidden the product form costs nothing, so $F$ should equal $\log p(Y)$. Confirm it
# for `vb.Poisson` and `vb.Categorical`.
# ```
#
# ```{solution-start} tight-bound
# :class: dropdown
# ```
#
# Under a Gamma$(a, b)$ prior, $n$ Poisson counts with total $s$ have evidence
# $b^a\,\Gamma(a+s) / \{\Gamma(a)\,(b+n)^{a+s} \prod y_i!\}$. Under a uniform prior on three categories,
# the sequence 0, 0, 1, 2 has chance $\frac13\cdot\frac24\cdot\frac15\cdot\frac16$.

# %%
y, a, b = np.array([3, 0, 4, 2]), 2.0, 0.5
log_evidence = a * np.log(b) + gammaln(a + 9) - gammaln(a) - (a + 9) * np.log(b + 4)
poisson = vb.fit(vb.Poisson(prior_shape=a, prior_rate=b), y, accelerate=False)
confirm(
    "the bound is tight",
    equal(poisson.free_energy, log_evidence - gammaln(y + 1).sum()),
    equal(
        vb.fit(vb.Categorical(), Y, accelerate=False).free_energy, np.log(2 / 360)
    ),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: gap-of-remark
#
# For Remark 1 with $\alpha_0 = 1$ and $\beta_0 = 0$, how far below $\log p(Y)$ is the best $F$?
# ```
#
# ```{solution-start} gap-of-remark
# :class: dropdown
# ```
#
# Everything is normal and $q_\theta$ has the right mean, so the gap is half the log of the ratio of
# the determinants of the two precisions. The variational one is $(n+1)I$. The exact one has
# eigenvalue $n + 1$ along $(1, 1)$ and 1 along $(1, -1)$. The gap is $\frac12\log(n+1)$, and it grows
# without limit.

# %%
y = np.array([0.3, 1.9, -0.7, 1.1, 2.4])
log_evidence = multivariate_normal(cov=2 * np.eye(5) + 2).logpdf(y)
gap = log_evidence - vb.fit(vb.GaussianSum(), y, accelerate=False).free_energy
confirm("the gap is ½ log(n + 1)", equal(gap, np.log(6) / 2))

# %% [markdown]
# ```{solution-end}
# ```

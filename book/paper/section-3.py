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
# # Section 3. The iteration and its convergence
#
# **Does the loop converge, and how fast?** The paper's plan is the natural one: write the loop as a
# map, differentiate it at the true value, and show that the derivative is small. The plan works.
# Three steps along the way need repair, and the repaired answer says more than the printed one:
# *the rate of convergence is the fraction of information that is missing.*

# %% tags=["hide-input"]
import autograd
import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
from autograd.scipy.special import gammaln
from scipy.linalg import eigh
from scipy.optimize import fsolve

import vbcompanion as vb
from vbcompanion.book import (
    Plane,
    Symbols,
    at_most,
    birds,
    circle,
    confirm,
    equal,
    error,
    examples,
    falls,
    figures,
    holds,
    settles,
    slope,
)
from vbcompanion.book.birds import (
    SPECIES,
    D_psi,
    alpha0,
    beta0,
    f,
    p,
    psi,
    theta_star,
    u,
)
from vbcompanion.book.examples import length

figures.use_style()

# %% [markdown]
# Identities are checked on the survey of 40 birds. Limits are checked on random surveys of growing
# size, drawn from true shares $(0.5, 0.3, 0.2)$, whose log odds are $\theta^*$. The survey `large`
# has a hundred million birds in exactly their expected proportions, and stands for $n = \infty$.

# %%
n, counts = 40, birds.COUNTS
alpha = n + alpha0
library, large = birds.survey(counts), birds.survey(birds.typical(1e8))
ladder = [10**2, 10**4, 10**6]
plane = Plane()
grid = plane.points

# %% [markdown]
# ## The loop as a map
#
# The estimator is the mean of the variational posterior that the loop settles on.
#
# (eq-8a)=
# \begin{equation*}
# \hat\theta = \int_\Theta \theta\, q_{\text{pos}}(\theta)\, d\theta
# \tag{8a}
# \end{equation*}

# %%
result = library.fit(accelerate=False)
q_pos = plane.normalised(result.beta @ grid - alpha * psi(grid))
holds(
    "8a",
    "this integral is what fit returns",
    equal(plane.integral(grid * q_pos), result.theta),
)

# %% [markdown]
# Differentiating (3) with respect to $\beta$ brings down a factor of $\theta$. So the mean needs no
# new integral once $h$ is known.
#
# (eq-8b)=
# \begin{equation*}
# \hat\theta = \int_\Theta \theta\, q_\theta(\theta)\, d\theta = -\frac{D_\beta h(\alpha, \beta)}{h(\alpha, \beta)}
# \tag{8b}
# \end{equation*}
#
# For the birds $h$ is a ratio of gamma functions, and `autograd` can differentiate it.


# %%
def h(beta):
    return anp.exp(
        gammaln(alpha) - gammaln(alpha - anp.sum(beta)) - anp.sum(gammaln(beta))
    )


D_h, D2_h = autograd.grad(h), autograd.hessian(h)
holds(
    "8b",
    "−Dh/h is the mean of q",
    equal(-D_h(result.beta) / h(result.beta), result.theta),
)

# %% [markdown]
# Now chain the two updates. From $\theta^{(k)}$ compute the $r_i$, from them $\beta$, and from
# $\beta$ a new mean.
#
# (eq-9)=
# \begin{equation*}
# \theta^{(k+1)} \triangleq \Phi_n(\theta^{(k)}) = -\frac{D_\beta h(\alpha,\beta)}{h(\alpha,\beta)}
# \tag{9}
# \end{equation*}


# %%
def beta(theta):  # display (6)
    joint = np.array([[p(x, y, theta) for x in SPECIES] for y in range(3)])
    return beta0 + counts @ (joint / joint.sum(axis=1, keepdims=True))[:, 1:]


path = [np.array([1.5, -2.0])]
for _ in range(len(result.history)):
    path.append(-D_h(beta(path[-1])) / h(beta(path[-1])))
run = library.fit(start=path[0], accelerate=False, tol=1e-2)
holds(
    "9",
    "the library takes exactly these steps, and ends at their limit",
    equal(path[len(run.history)], run.theta),
    equal(path[-1], result.theta, 1e-5),
)

# %% [markdown]
# The dependence on $\theta^{(k)}$ is hidden inside $\beta$. It enters through the beliefs about each
# $x_i$, which are (7) and (8) at the current iterate.
#
# (eq-9a)=
# \begin{equation*}
# \begin{aligned} q_{x_i}(x_i) &= f(x_i,y_i)\, g(\theta^{(k)},y_i) \exp\{(\theta^{(k)})^\top u(x_i,y_i) - \psi(\theta^{(k)})\}, \\ g(\theta^{(k)},y_i)^{-1} &= \int f(x_i,y_i) \exp\{(\theta^{(k)})^\top u(x_i,y_i) - \psi(\theta^{(k)})\}\, dx_i \end{aligned}
# \tag{9a}
# \end{equation*}


# %%
def q(x, y, theta):
    g = 1 / sum(f(z, y) * np.exp(theta @ u(z, y) - psi(theta)) for z in SPECIES)
    return f(x, y) * g * np.exp(theta @ u(x, y) - psi(theta))


r = [sum(q(x, y, path[1]) * u(x, y) for x in SPECIES) for y in range(3)]
holds(
    "9a",
    "these beliefs give the library's rᵢ",
    equal(r, [birds.one_report(y).sum_r(path[1]) for y in range(3)]),
)

# %% [markdown]
# With one parameter the map can be drawn. Suppose that events occur as a Poisson count with log mean
# $\theta$, and a faulty detector records each with a known probability.

# %% mystnb={"figure": {"caption": "Twenty steps of (9) for a Poisson count that is only partly recorded, with true mean 3 and n = 1,000. The blue curve is Φ. It meets the diagonal at the same place each time, but more and more narrowly.", "name": "fig-cobweb"}, "image": {"alt": "Three cobweb plots. As the share of events recorded falls from 80% to 10%, the curve lies closer to the diagonal and the staircase needs more steps."}} tags=["hide-input"]
fig, panels = plt.subplots(1, 3, figsize=(6.8, 2.7), sharey=True)
for axes, seen in zip(panels, [0.8, 0.4, 0.1], strict=True):
    detector = examples.thinned(seen, 1000)
    assert equal(detector.Phi(np.log(3)), [np.log(3)], 1e-3)
    figures.cobweb(axes, detector, start=2.4, span=(0.5, 2.6))
    axes.set_title(f"{seen:.0%} of events recorded")
panels[0].set_ylabel(r"$\Phi_n(\theta)$")
plt.show()

# %% [markdown]
# ## The claim, and the plan of proof
#
# The paper's **Theorem 1** says that, with probability 1 as $n \to \infty$, the iteration converges
# to $\theta^*$ from any start near enough to $\theta^*$. Its proof aims to show that near $\theta^*$
# one step shrinks Euclidean distances by a fixed factor $\lambda < 1$, and finds $\lambda = \frac12$.
#
# (eq-10)=
# \begin{equation*}
# \|\Phi_n(\bar\theta) - \Phi_n(\theta^*)\| \le \lambda\|\bar\theta - \theta^*\|
# \tag{10}
# \end{equation*}
#
# This can fail for every $\lambda < 1$. Take pairs from a normal distribution with unknown mean and
# known covariance $\bigl(\begin{smallmatrix}1 & 2.7\\ 2.7 & 9\end{smallmatrix}\bigr)$, and lose the
# second cell 40% of the time. The iteration converges briskly, yet one step can stretch a Euclidean
# distance by 15%.
#
# The fault lies with the ruler. Write $H = D^2\psi(\theta^*)$, and measure length as
# $\|v\|_H = \sqrt{v^\top H v}$, which counts standard errors whatever the units of $\theta$. In that
# norm the same step shrinks every distance to 0.4 of itself or less.

# %%
pairs, H_pairs = examples.missing_cell(), examples.CELL_COVARIANCE  # here θ* = 0
before = 1e-3 * circle(3600)
after = np.array([pairs.Phi(v) - pairs.Phi([0, 0]) for v in before])
stretch = (length(after) / length(before)).max()
error(
    "10",
    f"a step can stretch a Euclidean length by {stretch:.3f}; Φ contracts in the H-norm",
    printed=at_most(stretch, 1),
    corrected=[
        equal((length(after, H_pairs) / length(before, H_pairs)).max(), 0.4, 1e-4)
    ],
)

# %% [markdown]
# To see where the argument leaves the road, follow it from the start. Close to $\theta^*$ a smooth
# map is nearly linear.
#
# (eq-10a)=
# \begin{equation*}
# \Phi_n(\bar\theta) - \Phi_n(\theta^*) = D\Phi_n(\theta^*)(\bar\theta - \theta^*) + O(\|\bar\theta - \theta^*\|^2)
# \tag{10a}
# \end{equation*}

# %%
jacobian, centre = library.D_Phi(theta_star), library.Phi(theta_star)
remainders = [
    max(
        length(library.Phi(theta_star + v) - centre - jacobian @ v)
        for v in circle(8) / k
    )
    for k in [10, 100, 1000]
]
holds(
    "10a", "the remainder is quadratic", falls([10, 100, 1000], remainders, order=2)
)

# %% [markdown]
# So everything depends on the size of one matrix. The paper measures it with a quadratic form.
#
# (eq-10b)=
# \begin{equation*}
# \begin{aligned} \|\Phi_n(\bar\theta) - \Phi_n(\theta^*)\| &\le \|D\Phi_n(\theta^*)\| \cdot \|\bar\theta - \theta^*\| \\ &= \sup_{\|\theta\|=1} |\theta^\top D\Phi_n(\theta^*)\theta| \cdot \|\bar\theta - \theta^*\| \end{aligned}
# \tag{10b}
# \end{equation*}
#
# The first line drops the remainder of (10a), which costs only an arbitrarily small addition to
# $\lambda$. The second line is the real trouble. It is true of a symmetric matrix, and $D\Phi_n$ is a
# *product* of two symmetric matrices, which need not be symmetric. But $H\,D\Phi_n$ is symmetric in
# the limit, so the line becomes true when both sides use the inner product $v^\top H w$.

# %%
D = pairs.D_Phi([0, 0])
form = np.abs(eigh((D + D.T) / 2, eigvals_only=True)).max()
form_in_H = np.abs(eigh(H_pairs @ D, H_pairs, eigvals_only=True)).max()
error(
    "10b",
    f"the norm is {np.linalg.norm(D, 2):.3f} and the form only {form:.3f}; they agree in the H-norm",
    printed=equal(np.linalg.norm(D, 2), form),
    corrected=[
        equal(stretch, np.linalg.norm(D, 2), 1e-4),
        equal(
            (length(after, H_pairs) / length(before, H_pairs)).max(),
            form_in_H,
            1e-4,
        ),
    ],
)

# %% [markdown]
# ## The Jacobian has two factors
#
# The map goes from $\theta$ to $\beta$ and from $\beta$ back to $\theta$. The chain rule gives one
# factor for each leg, and the quotient rule on $-D_\beta h/h$ gives the fraction.
#
# (eq-10c)=
# \begin{equation*}
# D\Phi_n(\theta^*) = \frac{D_\beta h(\alpha,\beta) D_\beta^\top h(\alpha,\beta) - h(\alpha,\beta) D_\beta^2 h(\alpha,\beta)}{h^2(\alpha,\beta)}\, D\beta(\theta^*)
# \tag{10c}
# \end{equation*}

# %%
b = beta(theta_star)
fraction = (np.outer(D_h(b), D_h(b)) - h(b) * D2_h(b)) / h(b) ** 2
formula = fraction @ slope(beta, theta_star)
holds(
    "10c",
    "it is the library's Jacobian, and the slope of Φ",
    equal(formula, library.D_Phi(theta_star)),
    equal(formula, slope(library.Phi, theta_star), 1e-8),
)

# %% [markdown]
# The fraction is easier to read in terms of $\tilde h = 1/h$, which is the integral (3) itself. Each
# derivative brings down one more $\theta$.
#
# (eq-10d)=
# \begin{equation*}
# D_\beta \tilde h(\alpha,\beta) = \int_\Theta \exp\{\theta^\top \beta - \alpha\psi(\theta)\}\,\theta\, d\theta
# \tag{10d}
# \end{equation*}


# %%
def h_tilde(beta):
    return np.exp(-library.log_h(beta))


integrand = np.exp(b @ grid - alpha * psi(grid))
holds(
    "10d",
    "the integral is the slope of the library's 1/h",
    equal(h(b) * slope(h_tilde, b), h(b) * plane.integral(integrand * grid), 1e-8),
)

# %% [markdown]
# (eq-10e)=
# \begin{equation*}
# D_\beta^2 \tilde h(\alpha,\beta) = \int_\Theta \exp\{\theta^\top \beta - \alpha\psi(\theta)\}\,\theta\theta^\top d\theta
# \tag{10e}
# \end{equation*}

# %%
curvature = slope(lambda b: slope(h_tilde, b, h=0.02), b, h=0.02)
holds(
    "10e",
    "the integral is the curvature of the library's 1/h",
    equal(
        h(b) * curvature,
        h(b) * plane.integral(integrand * grid[:, None] * grid),
        1e-6,
    ),
)

# %% [markdown]
# Divided by $\tilde h$, these are the first two moments of $q_\theta$, and the fraction in (10c) is
# the second minus the square of the first. The other factor is a covariance too, as
# [Appendix A](appendix-a.ipynb) shows. So
#
# $$
# D\Phi_n = \operatorname{Cov}_q(\theta)\; \sum_{i=1}^n \operatorname{Cov}(u \mid y_i).
# $$
#
# The first factor shrinks like $1/n$ and the second grows like $n$. We need the limit of each.
#
# ### The first factor
#
# Laplace's method handles integrals of $e^{-n a(\theta)}$, so the paper pulls a factor $-n$ out of the
# exponent.
#
# (eq-11)=
# \begin{equation*}
# a_n(\theta) = \Bigl(1 + \frac{\alpha_0}{n}\Bigr)\psi(\theta) - \theta^\top\Bigl(\frac{1}{n}\sum_{i=1}^n r_i + \frac{\beta_0}{n}\Bigr)
# \tag{11}
# \end{equation*}

# %%
sum_r = library.sum_r(theta_star)


def a_n(theta):
    return (1 + alpha0 / n) * psi(theta) - (sum_r / n + beta0 / n) @ theta


holds(
    "11",
    "exp(−n aₙ) integrates to 1/h",
    equal(np.log(plane.integral(np.exp(-n * a_n(grid)))), -library.log_h(b)),
)

# %% [markdown]
# Then $\tilde h$ and its derivatives are all of one type, with $b(\theta)$ equal to $1$, $\theta_i$ or
# $\theta_i\theta_j$.
#
# (eq-12)=
# \begin{equation*}
# h_b = \int_\Theta b(\theta)\exp\{-n a_n(\theta)\}\, d\theta
# \tag{12}
# \end{equation*}


# %%
def h_b(b):
    return plane.integral(b * np.exp(-n * a_n(grid)))


mean = h_b(grid) / h_b(1)
holds(
    "12",
    "these integrals give the mean and covariance of q",
    equal(mean, library.mean(b)),
    equal(
        h_b(grid[:, None] * grid) / h_b(1) - np.outer(mean, mean),
        library.covariance(b),
    ),
)

# %% [markdown]
# The integrand peaks where $a_n$ is least. Since $a_n$ is strictly convex, that is the one point
# $\hat\theta_n$ where its gradient vanishes.
#
# (eq-13)=
# \begin{equation*}
# D\psi(\theta) = \Bigl(\frac{1}{n}\sum_{i=1}^n r_i + \frac{\beta_0}{n}\Bigr) \Big/ \Bigl(1 + \frac{\alpha_0}{n}\Bigr)
# \tag{13}
# \end{equation*}
#
# Take care with the hats: $\hat\theta_n$ is the *mode* of $q_\theta$, and $\hat\theta$ was its *mean*.

# %%
root = fsolve(
    lambda t: D_psi(t) - (sum_r / n + beta0 / n) / (1 + alpha0 / n),
    [0, 0],
    xtol=1e-12,
)
holds(
    "13",
    "its root is the global minimiser of aₙ",
    equal(root, vb.Laplace(a_n, n, start=[0, 0]).mode),
    at_most(a_n(root), a_n(grid)),
)

# %% [markdown]
# Now the paper applies [Lemma 1](#eq-23) to the three integrals, and reports
#
# (eq-14)=
# \begin{equation*}
# \begin{aligned} &\frac{n D_\beta^{2,ij}\tilde h(\alpha,\beta)\,\tilde h(\alpha,\beta) - n D_\beta^i\tilde h(\alpha,\beta)\, D_\beta^j\tilde h(\alpha,\beta)}{\tilde h^2(\alpha,\beta)} \\ &\qquad \to \frac{1}{2}\sigma_\infty^{ij} = \frac{1}{2}[D^2\psi(\theta)]_{ij}^{-1}. \end{aligned}
# \tag{14}
# \end{equation*}
#
# The left side is $n \operatorname{Cov}_q(\theta_i, \theta_j)$, and its limit is $H^{-1}$ with no
# $\frac12$. Lemma 1 does contain a half, in the term $\frac12\sum_{k,l}\sigma^{kl} b_{kl}$. But for
# $b = \theta_i\theta_j$ that sum has two equal terms, $\sigma^{ij}$ and $\sigma^{ji}$, and the half
# cancels. The paper's own Section 4 has the right value in (16g).

# %%
H = birds.D2_psi(theta_star)
scaled = birds.simulate(lambda s, n: n * s.covariance(s.beta(theta_star)), ladder)
error(
    "14",
    "the limit is H⁻¹, without the ½",
    printed=settles(ladder, scaled, np.linalg.inv(H) / 2),
    corrected=[settles(ladder, scaled, np.linalg.inv(H))],
)

# %% [markdown]
# ### The second factor
#
# Appendix A supplies the other limit.
#
# (eq-14a)=
# \begin{equation*}
# \frac{1}{n} D\beta(\theta^*) \to D^2\psi(\theta^*) - \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\} \quad \text{a.s.}
# \tag{14a}
# \end{equation*}
#
# Here $\phi$ is $u$ minus its mean, $\mathbb{E}_{x_i}$ averages over $x_i$ given $y_i$, and
# $\mathbb{E}_{y_i}$ averages over $y_i$. We call the last term $M$, so that the limit is $H - M$.

# %%
phi = np.array([u(x, None) - D_psi(theta_star) for x in SPECIES])  # indexed [x, j]
# indexed [y, x]
q_x = np.array([[q(x, y, theta_star) for x in SPECIES] for y in range(3)])
p_y = np.array([sum(p(x, y, theta_star) for x in SPECIES) for y in range(3)])
E_phi = q_x @ phi  # indexed [y, j]
M = np.einsum("y,yj,yk->jk", p_y, E_phi, E_phi)
slopes = birds.simulate(lambda s, n: s.D_beta(theta_star) / n, ladder)
holds("14a", "Dβ/n tends to H − M", settles(ladder, slopes, H - M))

# %% [markdown]
# (eq-15)=
# \begin{equation*}
# \phi = u(x_i,y_i) - D\psi(\theta^*)
# \tag{15}
# \end{equation*}
#
# This is the *score* of a complete observation: the gradient of the log of (1). Its average given $y$
# is the score of $y$ alone. Fisher information is the covariance of a score, so the two matrices have
# names. **$H$ is the information in $(x, y)$, $M$ is the information in $y$, and $H - M$ is what went
# missing.**


# %%
def log_likelihood(y):
    return lambda theta: birds.one_report(y).B(theta) - psi(theta)


holds(
    "15",
    "the mean of φ given y is the score of y, and M is its Fisher information",
    equal(E_phi, [slope(log_likelihood(y), theta_star) for y in range(3)]),
    equal(M, birds.M),
)

# %% [markdown]
# ### Their product
#
# Multiplying the two limits carries the $\frac12$ of (14) into the Jacobian.
#
# (eq-15a)=
# \begin{equation*}
# \begin{aligned} D\Phi_n(\theta^*) &\to \tfrac{1}{2}[D^2\psi(\theta^*)]^{-1}\bigl[D^2\psi(\theta^*) - \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\}\bigr] \\ &= \tfrac{1}{2} I_m - \tfrac{1}{2}[D^2\psi(\theta^*)]^{-1}\,\mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\} \end{aligned}
# \tag{15a}
# \end{equation*}
#
# Without it the limit is
#
# $$
# J = H^{-1}(H - M) = I_m - H^{-1}M,
# $$
#
# the missing information as a fraction of the whole. The same matrix governs the EM algorithm
# {cite:p}`dempster1977`. Its largest eigenvalue is the **rate**: the share of the error that survives
# each step.

# %%
J = np.eye(2) - np.linalg.inv(H) @ M
rate = np.linalg.eigvals(J).real.max()
jacobians = birds.simulate(lambda s, n: s.D_Phi(theta_star), ladder)
error(
    "15a",
    f"the limit is I − H⁻¹M, without the ½; for the birds its rate is {rate:.3f}",
    printed=settles(ladder, jacobians, np.eye(2) / 2 - np.linalg.inv(H) @ M / 2),
    corrected=[settles(ladder, jacobians, J)],
)

# %% mystnb={"figure": {"caption": "The distance to the fixed point in a very large bird survey. The iterates follow the rate of I − H⁻¹M. After 30 steps they are about 200,000 times further away than a rate of ½ would leave them.", "name": "fig-error"}, "image": {"alt": "On a logarithmic scale the measured error falls along the line for rate 0.756, far above the steeper dashed line for rate one half."}} tags=["hide-input"]
limit = large.fit(accelerate=False).theta
errors = length(large.iterates(theta_star + np.array([0.3, -0.1]), 30) - limit, H)
k = np.arange(31)
assert equal(errors[-1] / errors[-2], rate, 1e-3)
assert 1.5e5 < errors[-1] / (errors[0] * 0.5**30) < 2.5e5

fig, axes = plt.subplots()
axes.semilogy(k, errors, "o", color=figures.INK, label="iteration (9)", zorder=3)
axes.semilogy(
    k, errors[0] * rate**k, label=f"the rate of $I - H^{{-1}}M$, {rate:.3f}"
)
axes.semilogy(k, errors[0] * 0.5**k, label="the paper's ½", **figures.AS_PRINTED)
axes.set(xlabel="step $k$", ylabel="error in the $H$-norm")
axes.legend()
plt.show()

# %% [markdown]
# ## How large can the rate be?
#
# Since $M$ is a covariance, the eigenvalues of $J$ are at most 1. To show that they are at least 0,
# the paper states
#
# (eq-15b)=
# \begin{equation*}
# [D^2\psi(\theta^*)]^{-1}\,\mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\} \le I_m .
# \tag{15b}
# \end{equation*}
#
# It defines this order between matrices by the sign of a quadratic form, and $H^{-1}M$ is not
# symmetric. For the normal pairs the form exceeds 1. The statement is true of the *eigenvalues*,
# which are those of the symmetric matrix $H^{-1/2} M H^{-1/2}$.

# %%
ratio = np.eye(2) - pairs.D_Phi([0, 0])  # H⁻¹M for the normal pairs
largest_form = eigh((ratio + ratio.T) / 2, eigvals_only=True).max()
error(
    "15b",
    f"vᵀH⁻¹Mv reaches {largest_form:.3f} on unit vectors; the eigenvalues are at most 1",
    printed=at_most(largest_form, 1),
    corrected=[
        equal(np.sort(np.linalg.eigvals(ratio).real), [0.6, 1]),
        at_most(np.linalg.eigvals(np.eye(2) - large.D_Phi(theta_star)).real, 1),
    ],
)

# %% [markdown]
# What the paper goes on to prove is exactly the statement about eigenvalues, and it is right. For
# every vector $\theta$,
#
# (eq-16)=
# \begin{equation*}
# \theta^\top \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\}\,\theta \le \theta^\top D^2\psi(\theta^*)\,\theta .
# \tag{16}
# \end{equation*}
#
# In words, hiding $x$ cannot add information. The worst case over $\theta$ is a generalised eigenvalue.

# %%
worst = eigh(M, H, eigvals_only=True).max()
holds(
    "16",
    f"the largest ratio of the left side to the right is {worst:.3f}",
    at_most(worst, 1),
    equal(worst, 1 - np.linalg.eigvals(large.D_Phi(theta_star)).real.min(), 1e-6),
)

# %% [markdown]
# The proof is that a squared mean is a mean square minus a variance, and a variance is not negative.
#
# (eq-16a)=
# \begin{equation*}
# \begin{aligned} &\theta^\top \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi]\,\mathbb{E}_{x_i}[\phi^\top]\}\,\theta \\ &= \mathbb{E}_{y_i}\Bigl\{\sum_{j,k=1}^m \theta_j\theta_k \mathbb{E}_{x_i}[\phi_j]\,\mathbb{E}_{x_i}[\phi_k]\Bigr\} \\ &= \mathbb{E}_{y_i}\Bigl\{\sum_{j,k=1}^m \theta_j\theta_k \mathbb{E}_{x_i}[\phi_j\phi_k] \\ &\qquad\quad - \sum_{j,k=1}^m \theta_j\theta_k \mathbb{E}_{x_i}\bigl[(\phi_j - \mathbb{E}_{x_i}[\phi_j])(\phi_k - \mathbb{E}_{x_i}[\phi_k])\bigr]\Bigr\} \\ &= \mathbb{E}_{y_i}\Bigl\{\sum_{j,k=1}^m \theta_j\theta_k \mathbb{E}_{x_i}[\phi_j\phi_k] \\ &\qquad\quad - \theta^\top \mathbb{E}_{x_i}\bigl[(\phi - \mathbb{E}_{x_i}[\phi])(\phi - \mathbb{E}_{x_i}[\phi])^\top\bigr]\theta\Bigr\} \\ &\le \sum_{j,k=1}^m \theta_j\theta_k \mathbb{E}_{y_i}\{\mathbb{E}_{x_i}[\phi_j\phi_k]\} \\ &= \theta^\top D^2\psi(\theta^*)\,\theta \end{aligned}
# \tag{16a}
# \end{equation*}


# %%
def chain(t):
    squares = np.einsum("j,k,yx,xj,xk->y", t, t, q_x, phi, phi)
    centred = phi - E_phi[:, None]
    return [
        t @ birds.M @ t,
        p_y @ np.einsum("j,k,yj,yk->y", t, t, E_phi, E_phi),
        p_y
        @ (squares - np.einsum("j,k,yx,yxj,yxk->y", t, t, q_x, centred, centred)),
        p_y
        @ (
            squares
            - [t @ birds.one_report(y).D_beta(theta_star) @ t for y in range(3)]
        ),
        p_y @ squares,
        t @ H @ t,
    ]


line = np.transpose([chain(t) for t in circle(72)])
holds(
    "16a",
    "each of the five steps, in 72 directions",
    *(equal(line[i], line[i + 1]) for i in [0, 1, 2, 4]),
    at_most(line[3], line[4]),
)

# %% [markdown]
# So the rate lies between 0 and 1, and nothing confines it to the lower half. Three unrelated models
# trace out the whole range.


# %% mystnb={"figure": {"caption": "The measured rate of iteration (9) against the fraction of information that is missing, with n = 10,000. Each point is the ratio of two successive steps. The points lie on the diagonal; the paper's limit (15a) is half of that, and its bound is ½.", "name": "fig-rate"}, "image": {"alt": "Measured rates for three models lie on the diagonal from 0 to 1. A dashed line of half the slope shows the paper's formula."}} tags=["hide-input"]
def measured_rate(problem, start):
    steps = length(np.diff(problem.iterates(start, 4), axis=0))
    return steps[-1] / steps[-2]


def noisy(lost):
    return Symbols(vb.NoisyNormal(np.sqrt(lost / (1 - lost))), [0.0], [1e4])


fig, axes = plt.subplots(figsize=(6.2, 3.9))
axes.plot([0, 1], [0, 1], color=figures.BLUE, label="$I - H^{-1}M$")
axes.plot([0, 1], [0, 0.5], label="the paper's (15a)", **figures.AS_PRINTED)
for first, marker, name, problem, start in [
    (0.03, "o", "normal with added noise", noisy, 1.0),
    (
        0.07,
        "s",
        "Poisson, partly recorded",
        lambda lost: examples.thinned(1 - lost, 1e4),
        1.1,
    ),
    (
        0.11,
        "^",
        "normal pairs, a cell missing",
        lambda lost: examples.missing_cell(1e4, lost),
        [1, 1],
    ),
]:
    fractions = np.arange(first, 1, 0.12)
    rates = [measured_rate(problem(lost), start) for lost in fractions]
    assert equal(rates, fractions, 2e-3)
    axes.plot(
        fractions,
        rates,
        marker,
        color=figures.INK,
        markerfacecolor="white",
        label=name,
    )
axes.set(
    xlabel="fraction of information missing",
    ylabel="share of the error left by a step",
)
axes.legend()
plt.show()

# %% [markdown]
# ## The last step
#
# Finally, $\theta^*$ is nearly a fixed point: $\Phi_n(\theta^*) \to \theta^*$. The triangle inequality
# and (10) then give a recursion for the error.
#
# (eq-16b)=
# \begin{equation*}
# \begin{aligned} \|\theta^{(k+1)} - \theta^*\| &\le \|\Phi_n(\theta^{(k)}) - \Phi_n(\theta^*)\| + \|\Phi_n(\theta^*) - \theta^*\| \\ &\le \lambda\|\theta^{(k)} - \theta^*\| + \|\Phi_n(\theta^*) - \theta^*\| \end{aligned}
# \tag{16b}
# \end{equation*}
#
# The first line always holds. The second inherits both faults of (10). It holds in the $H$-norm, close
# to $\theta^*$, for any $\lambda$ above the rate.

# %%
survey = birds.survey(np.random.default_rng(1).multinomial(10**8, p_y))
starts = 0.05 * circle(72)
images = np.array([survey.Phi(theta_star + v) for v in starts]) - theta_star
drift = survey.Phi(theta_star) - theta_star
error(
    "16b",
    "it holds in the H-norm, with λ above the rate and not λ = ½",
    printed=at_most(length(images), length(starts) / 2 + length(drift)),
    corrected=[
        at_most(length(images, H), length(images - drift, H) + length(drift, H)),
        at_most(length(images - drift, H), (rate + 0.01) * length(starts, H)),
    ],
)

# %% [markdown]
# Summing the recursion bounds the final error by $\|\Phi_n(\theta^*) - \theta^*\|/(1 - \lambda)$. Two
# things follow. For a finite sample the iterates approach a fixed point of their own, not $\theta^*$.
# And the bound is useless unless the rate is strictly below 1, which needs $M$ to be positive
# definite. The spurious $\frac12$ hid that condition; the [errata](#corrected-theorem) restore it and
# complete the proof. When it holds, the estimator is consistent, and as accurate as the data allow.

# %% mystnb={"figure": {"caption": "The error of the fixed point in random bird surveys, ten at each size. The line is the root mean square error of an efficient estimator, the square root of trace(M⁻¹)/n.", "name": "fig-consistency"}, "image": {"alt": "On logarithmic axes, the errors scatter about a straight line that falls as one over the square root of n."}} tags=["hide-input"]
sizes = [10**k for k in range(2, 8)]
estimates = birds.simulate(
    lambda s, n: s.fit(start=theta_star).theta, sizes, replicates=10
)
misses = length(estimates - theta_star)
efficient = np.sqrt(np.trace(np.linalg.inv(M)) / np.array(sizes))
assert settles(sizes[1::2], estimates[1::2], theta_star)
assert 0.7 < np.mean((misses / efficient[:, None]) ** 2) < 1.4

fig, axes = plt.subplots()
axes.loglog(
    np.repeat(sizes, 10),
    misses.ravel(),
    "o",
    color=figures.INK,
    alpha=0.5,
    label="a survey",
)
axes.loglog(sizes, efficient, label=r"$\sqrt{\mathrm{tr}(M^{-1})/n}$")
axes.set(xlabel="birds, $n$", ylabel=r"distance from the fixed point to $\theta^*$")
axes.legend()
plt.show()

# %% [markdown]
# (death-notices)=
# ## On real data
#
# {cite:t}`hasselblad1969` fitted two Poisson distributions to the number of death notices printed
# on each of 1,096 days. What is hidden is which of the two produced each day's count.

# %%
deaths = np.arange(10)
days = np.array([162, 267, 271, 185, 111, 61, 27, 8, 3, 1])
two_poissons = vb.Mixture(vb.Poisson(), 2)

fitted = vb.fit(two_poissons, deaths, weights=days, restarts=1, accelerate=False)
print(
    "weights:",
    fitted.params["weights"].round(3),
    " Poisson means:",
    fitted.params["rate"].round(3),
)
print(f"rate {fitted.rate:.4f}, about {round(len(fitted.history), -2):,} steps")

# %% [markdown]
# The two components overlap so much that, in the worst direction, the counts hold half of one percent
# of the information that labelled days would. At a rate of $\frac12$ the fit would take about two dozen
# steps.

# %% mystnb={"figure": {"caption": "Left: the death notices, with the fitted mixture and its two components. Right: the error in the log odds of the two weights, along the plain iteration.", "name": "fig-deaths"}, "image": {"alt": "A bar chart of daily death counts is matched closely by two overlapping Poisson curves. Beside it, the error falls slowly over thousands of steps, while the dashed line for rate one half drops at once."}} tags=["hide-input"]
from scipy.stats import poisson

notices = Symbols(two_poissons, deaths, days)
# means 1 and 4
even = np.array([np.log(0.5), np.log(0.5), np.log(1), -1, np.log(4), -4])
errors = np.abs((notices.iterates(even, 2500) - fitted.theta)[:, :2] @ [1, -1])
assert equal(1 - errors[2000] / errors[1999], 1 - fitted.rate, 1e-2)

fig, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.1))
parts = (
    days.sum()
    * fitted.params["weights"]
    * poisson.pmf(deaths[:, None], fitted.params["rate"])
)
left.bar(deaths, days, color="#d9d9d9")
left.plot(deaths, parts.sum(axis=1), "o-", label="mixture")
left.plot(deaths, parts, ":", color=figures.INK, label=["components", None])
left.set(xlabel="notices in a day", ylabel="days", xticks=deaths)
left.legend()
right.semilogy(errors, label=f"measured, rate {fitted.rate:.3f}")
right.semilogy(
    errors[0] * 0.5 ** np.arange(25), label="the paper's ½", **figures.AS_PRINTED
)
right.set(xlabel="step", ylabel="error in the log odds", ylim=(1e-6, 2))
right.legend()
plt.show()

# %% [markdown]
# The published maximum likelihood estimate puts weight 0.6401 on a mean of 2.6634, and the rest on
# 1.2561. Our weight differs by about 0.015, because the likelihood is so flat that even a weak prior
# moves it. Multiply every frequency by a million, so that the prior counts for nothing, and the
# published digits return.
#
# This mixture is also of the paper's form (1), with $m = 3$, if the priors are matched so that one
# $\alpha_0$ serves them all. The library's closed forms can therefore be held against plain quadrature.
# (Only the fixed points matter here, so we let `fit` [accelerate](../practice/acceleration.ipynb).)

# %%
swamped = vb.fit(two_poissons, deaths, weights=1e6 * days).params
as_in_paper = vb.CustomModel(
    f=lambda x, y: np.exp(-gammaln(y + 1)),
    u=lambda x, y: (x == 0, y * (x == 0), y * (x == 1)),
    psi=lambda t: np.logaddexp(t[0] + np.exp(t[1]), np.exp(t[2])),
    hidden=[0, 1],
    alpha0=8,
    beta0=(4, 8, 8),
)
matched = vb.Mixture(
    vb.Poisson(prior_shape=8, prior_rate=4), 2, prior_concentration=4
)
brute, closed = (
    vb.fit(model, deaths, weights=days) for model in [as_in_paper, matched]
)
confirm(
    "the published estimate, and the same free energy and rate by quadrature",
    equal(
        [swamped["weights"][1], *swamped["rate"]], [0.6401, 1.2561, 2.6634], 2e-5
    ),
    equal(brute.free_energy, closed.free_energy),
    equal(1 - brute.rate, 1 - closed.rate, 1e-5),
)

# %% [markdown]
# ## What you now know
#
# The Jacobian of the loop is a product of two covariances, and tends to $I - H^{-1}M$. If the observed
# data identify $\theta$, the loop converges linearly to a consistent estimate, at a rate equal to the
# largest fraction of missing information. That rate can be anything below 1, and on real data it can
# be 0.995.
#
# ## Exercises
#
# ```{exercise}
# :label: finite-rate
#
# For $x \sim N(\theta, 1)$ and $y = x + N(0, s^2)$, find $\Phi_n$ and its slope exactly.
# ```
#
# ```{solution-start} finite-rate
# :class: dropdown
# ```
#
# Here $r_i = (s^2\theta + y_i)/(1 + s^2)$ and $\Phi_n = \beta/\alpha$. The slope is
# $\frac{s^2}{1+s^2}\cdot\frac{n}{n + \alpha_0}$: the prior speeds things up a little.

# %%
noisy_fit = vb.fit(
    vb.NoisyNormal(3.0, alpha0=2.0), [0.1, 4.0, -2.2], accelerate=False
)
confirm(
    "the rate is s²/(1 + s²) · n/(n + α₀)", equal(noisy_fit.rate, 9 / 10 * 3 / 5)
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: small-steps
#
# A program stops when a step is shorter than $\varepsilon$. How far from the fixed point is it when
# the rate is 0.999?
# ```
#
# ```{solution-start} small-steps
# :class: dropdown
# ```
#
# The remaining steps form a geometric series, with sum $\varepsilon/(1 - 0.999)$: a thousand times
# what was asked for. So `fit` divides the step by one minus the rate before it compares with `tol`.

# %%
slow = Symbols(vb.NoisyNormal(np.sqrt(999)), [1.0], [1e9])
answer = 1e6 / (1e6 + 1)  # the exact posterior mean
stopped = slow.fit(start=0.0, tol=1e-3, accelerate=False)
confirm(
    "the error is 1,000 steps long, and fit allows for that",
    equal((answer - 0.5) / (slow.Phi(0.5) - 0.5), [1000], 1e-5),
    equal((answer - stopped.theta) * np.sqrt(1e9), [1e-3], 1e-2),
)

# %% [markdown]
# ```{solution-end}
# ```

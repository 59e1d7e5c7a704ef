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
# # Section 1. The question
#
# When part of every observation is hidden, the exact posterior is usually out of reach, and
# variational Bayes replaces it with a short loop. By 2004 that loop was in wide use on the
# strength of experiments. **Does it converge, to what, and what does its answer look like?**
# Those are the paper's questions. This chapter has no displays to check; it sets up one small
# problem on which all three can be seen.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import digamma

import vbcompanion as vb
from vbcompanion.book import Plane, Symbols, birds, confirm, equal, figures

figures.use_style()

# %% [markdown]
# ## A survey that cannot be taken at its word
#
# Three species of bird, numbered 0, 1 and 2, look much alike. We want their shares of a wood's
# population. An observer reports a species for each bird, and trials have shown how often each
# mistake is made. Row $x$ of this table gives the chance of each report $y$ when the species is $x$.

# %%
print(birds.REPORTS)
print("reports of each species:", birds.COUNTS.astype(int))

# %% [markdown]
# If we knew the 40 true species, a uniform prior on the shares would give a Dirichlet posterior:
# add one to each count and stop. We know only the reports, so the exact posterior is a mixture of
# Dirichlets, with a term for each of the $3^{40}$ ways to label the birds.
#
# The difficulty is circular. Given the shares, Bayes' rule says what each bird probably was. Given
# the birds, counting gives the shares. Variational Bayes goes round the circle until nothing moves.

# %%
counts = np.ones(3)  # the prior's pseudo-counts
for _ in range(100):
    belief = np.exp(digamma(counts))[:, None] * birds.REPORTS  # what was each bird?
    belief /= belief.sum(axis=0)
    counts = 1 + belief @ birds.COUNTS  # count them, fractions and all

print("shares:", np.round(counts / counts.sum(), 3))

# %% [markdown]
# The one surprise is `digamma`. The loop weighs a species by the exponential of its expected *log*
# share, where EM would use a point estimate; [Section 2](section-2.ipynb) shows why. The paper works
# with the log odds $\theta = (\log p_1/p_0,\ \log p_2/p_0)$, and the library's `fit` reaches the same
# answer in those coordinates.

# %%
result = vb.fit(birds.model, [0, 1, 2], weights=birds.COUNTS, accelerate=False)
confirm(
    "the library and the loop above agree",
    equal(result.theta, digamma(counts[1:]) - digamma(counts[0]), 1e-5),
)

# %% [markdown]
# With two parameters we can afford the exact posterior on a grid, and see what the shortcut cost.

# %% mystnb={"figure": {"caption": "The exact and variational posteriors for the survey of 40 birds. Each pair of contours holds 50% and 90% of its density. The variational posterior is in about the right place and is much too sure of itself.", "name": "fig-first-look"}, "image": {"alt": "Two sets of contours in the plane of log odds. The variational contours are small and lie well inside the exact ones."}} tags=["hide-input"]
plane = Plane(reach=14, step=0.04)
theta = plane.points
log_prior = birds.beta0 @ theta - birds.alpha0 * birds.psi(theta)
chances = np.array([sum(birds.p(x, y, theta) for x in range(3)) for y in range(3)])
exact = plane.normalised(log_prior + birds.COUNTS @ np.log(chances))
variational = plane.normalised(
    result.beta @ theta - (birds.alpha0 + 40) * birds.psi(theta)
)
assert (
    np.diag(plane.moments(exact)[1]) > 2 * np.diag(plane.moments(variational)[1])
).all()

fig, axes = plt.subplots(figsize=(5.6, 3.8))
for density, name, colour, dashes in [
    (exact, "exact", figures.INK, ":"),
    (variational, "variational", figures.BLUE, "-"),
]:
    ranked = np.sort(density)[::-1]
    levels = ranked[np.searchsorted(np.cumsum(ranked) * plane.area, [0.9, 0.5])]
    axes.contour(*plane.image(density), levels, colors=colour, linestyles=dashes)
    axes.plot([], [], color=colour, linestyle=dashes, label=name)
axes.set(
    xlim=(-3.6, 1.4), ylim=(-3.4, 0.8), xlabel=r"$\theta_1$", ylabel=r"$\theta_2$"
)
axes.legend(loc="upper left")
plt.show()

# %% [markdown]
# ## What decides the speed
#
# One trip round the loop takes an estimate $\theta$ to a new one, $\Phi_n(\theta)$. The simplest
# case has one parameter: $x \sim N(\theta, 1)$ is hidden, and we see $y$, which is $x$ plus noise of
# variance $s^2$. A fraction $s^2/(1+s^2)$ of the information in $x$ is lost on the way to $y$.
#
# To follow the loop in the figure, go up to the graph of $\Phi_n$, across to the diagonal, and repeat.
# Drag the slider to lose more information.


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(lost):
    noisy = Symbols(vb.NoisyNormal(np.sqrt(lost / (1 - lost))), [1.0], [10_000])
    assert equal(noisy.D_Phi(1.0), [[lost]], 1e-3)
    figures.cobweb(
        plt.subplots(figsize=(4.0, 3.7))[1], noisy, start=-0.8, span=(-1, 1.5)
    )
    plt.ylabel(r"$\Phi_n(\theta)$")
    return f"{lost:.0%} of the information is missing"


figures.slider(
    draw,
    [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95],
    first=7,
    name="missing information",
    caption="Twenty steps from the dot. The slope of the blue line is the fraction of "
    "information that is missing, and each step leaves that fraction of the error.",
    alt="A staircase between a sloping line and the diagonal climbs towards their crossing.",
)

# %% [markdown]
# With little missing, the line is flat and one step almost finishes the job. With most of it missing,
# the line hugs the diagonal and the steps are tiny. Keep this picture in mind: the paper's proof
# concludes that the slope is never above one half.
#
# ## Where the paper stands
#
# The paper's introduction reports three earlier results, each about one kind of model. In certain
# Markov models the variational estimator is consistent if the share of missing values shrinks to
# zero. In linear state space models, an approximation that treats all the hidden states as
# independent can be inconsistent. In certain mixtures the estimator is asymptotically efficient.
# (The chapter on [state space models](../practice/state-space.ipynb) demonstrates the first two.)
#
# {cite:t}`wang2004` look for one argument that covers every exponential family
# with missing values. Their plan has four parts, and so has this book.
#
# | Part | What it does |
# |---|---|
# | [Section 2](section-2.ipynb) | sets up the model and derives the loop |
# | [Section 3](section-3.ipynb) | argues that the loop is a contraction near the truth, from two limits |
# | [Section 4](section-4.ipynb) | shows that the variational posterior becomes normal |
# | Appendices [A](appendix-a.ipynb) and [B](appendix-b.ipynb) | supply the two limits, by the law of large numbers and by Laplace's method |
#
# ## What you now know
#
# Variational Bayes alternates between guessing what is hidden and counting the guesses. Its speed
# depends on how much information is missing, and its posterior is too narrow. The rest of the book
# makes both statements exact, and finds that one matrix governs both.
#
# ## Exercises
#
# ```{exercise}
# :label: perfect-observer
#
# Give the observer perfect eyesight. What does the loop return, and how many steps does it need?
# ```
#
# ```{solution-start} perfect-observer
# :class: dropdown
# ```
#
# Nothing is hidden, so the beliefs do not depend on the shares. The first step gives the exact
# Dirichlet posterior.

# %%
perfect = vb.CustomModel(
    lambda x, y: x == y, birds.u, birds.psi, hidden=range(3), alpha0=3, beta0=(1, 1)
)
seen = vb.fit(perfect, [0, 1, 2], weights=birds.COUNTS, accelerate=False)
confirm(
    "one step, and β is the counts plus one",
    equal(seen.beta, birds.COUNTS[1:] + 1),
    equal(len(seen.history), 1),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: plain-em
#
# Drop the prior and the `digamma`, and the loop is EM. Show that it finds the shares that make the
# expected reports equal the observed ones.
# ```
#
# ```{solution-start} plain-em
# :class: dropdown
# ```
#
# Three reports have two free proportions and the model has two parameters, so the maximum of the
# likelihood matches the data exactly whenever the solution has no negative share.

# %%
shares = np.full(3, 1 / 3)
for _ in range(200):
    belief = shares[:, None] * birds.REPORTS
    shares = belief / belief.sum(axis=0) @ birds.COUNTS / 40
confirm(
    "EM inverts the table of mistakes",
    equal(40 * shares @ birds.REPORTS, birds.COUNTS),
)

# %% [markdown]
# ```{solution-end}
# ```

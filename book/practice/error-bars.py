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
# # Error bars
#
# **How far can the intervals be trusted?** [Section 4](#too-narrow) found that the variational
# posterior is too narrow, and that the Jacobian says by how much. Here we hold that correction against
# an exact posterior, count how often its intervals cover the truth, and look for where it breaks.

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import vbcompanion as vb
from vbcompanion.book import at_most, confirm, equal, figures, refute, studies

figures.use_style()

# %% [markdown]
# ## Reading a summary
#
# We return to the [death notices](#death-notices), where almost everything is missing.

# %%
notices = vb.datasets.death_notices()
two_poissons = vb.Mixture(vb.Poisson(), 2)
result = vb.fit(two_poissons, notices["deaths"], weights=notices["days"])
result.summary()

# %% [markdown]
# `sd_variational` is what $q$ reports, and it would be right if we knew which component produced each
# day. `sd` is corrected. `missing_information` is the share of the corrected variance that $q$ left out;
# for the weights it is 99%. The interval uses the corrected variance, in a beta, gamma or normal
# distribution according to the parameter's range, so a weight's interval cannot leave $(0, 1)$.
#
# The correction has a plain meaning. Nudge $\beta$ a little, as one more observation would. The mean of
# $\theta$ moves by $\operatorname{Cov}_q(\theta)$ times the nudge. That changes the filled-in values,
# which moves $\theta$ again by $D\Phi$ times as much, and so on. The echoes add up to
# $(I - D\Phi)^{-1}\operatorname{Cov}_q(\theta)$. For an exact posterior, the response to such a nudge
# *is* the covariance, and the correction takes the whole response where $q$ takes only its first term.
#
# ## Against the exact posterior
#
# Three parameters are few enough for a grid. We use flat priors, with the first Poisson mean below the
# second and both below 8.

# %%
w = np.linspace(0.004, 0.996, 125)[:, None, None]
low, high = np.linspace(0.01, 2.4, 120)[:, None], np.linspace(2.0, 8.0, 150)
log_likelihood = 0
for k, days in notices.to_numpy():
    chance = w * stats.poisson.pmf(k, low) + (1 - w) * stats.poisson.pmf(k, high)
    log_likelihood += days * np.log(chance)
posterior = np.exp(log_likelihood - log_likelihood.max()) * (low < high)
exact = posterior.sum(axis=(1, 2))
w, exact = w.ravel(), exact / exact.sum()
exact_sd = np.sqrt(exact @ w**2 - (exact @ w) ** 2)

row = result.summary().loc["weights[0]"]
print(
    f"sd of the weight: variational {row.sd_variational:.3f}, "
    f"corrected {row.sd:.2f}, exact {exact_sd:.2f}"
)


# %% mystnb={"figure": {"caption": "Three posteriors for the weight of the first Poisson component. The variational one is a spike that runs off the top of the plot. The corrected one, the beta distribution behind the summary's interval, has about the right width, though it lies a little to the left.", "name": "fig-three-posteriors"}, "image": {"alt": "A very narrow spike stands in the middle of two broad, similar curves."}} tags=["hide-input"]
def beta_density(sd):
    count = row.estimate * (1 - row.estimate) / sd**2 - 1
    return stats.beta(row.estimate * count, (1 - row.estimate) * count)


assert equal(beta_density(row.sd).interval(0.95), [row.lower, row.upper])
assert 0.8 < row.sd / exact_sd < 1.2 and row.sd_variational < exact_sd / 10

fig, axes = plt.subplots()
axes.fill_between(w, exact / (w[1] - w[0]), color="#d9d9d9", label="exact")
axes.plot(
    w,
    beta_density(row.sd_variational).pdf(w),
    "-.",
    color=figures.ORANGE,
    label="variational",
)
axes.plot(w, beta_density(row.sd).pdf(w), color=figures.BLUE, label="corrected")
axes.set(xlabel="weight", ylabel="density", xlim=(0, 1), ylim=(0, 4.5))
axes.legend()
plt.show()

# %% [markdown]
# The gap between the two widths depends only on the fraction that is missing. With one parameter, that
# fraction is the rate.


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(rate):
    noisy = vb.fit(vb.NoisyNormal(np.sqrt(rate / (1 - rate))), [0.0], weights=[1e6])
    z, axes = np.linspace(-12, 12, 600), plt.subplots(figsize=(5.6, 2.9))[1]
    widths = [
        1e3 * noisy.sd(method)["mean"][0]
        for method in ["variational", "linear_response"]
    ]
    for sd, height, colour, dashes, name in zip(
        widths,
        [-0.025, -0.055],
        [figures.ORANGE, figures.BLUE],
        ["-.", "-"],
        ["variational", "corrected"],
        strict=True,
    ):
        axes.plot(z, stats.norm.pdf(z, scale=sd), dashes, color=colour, label=name)
        axes.hlines(height, -1.96 * sd, 1.96 * sd, colors=colour, linewidth=4)
    axes.set(
        xlabel="variational standard deviations", ylim=(-0.08, 0.42), yticks=[]
    )
    axes.legend(loc="upper right")
    assert equal(widths[1] / widths[0], (1 - rate) ** -0.5, 1e-4)
    return f"rate {rate:.2f}: the right interval is {widths[1] / widths[0]:.1f} times as wide"


figures.slider(
    draw,
    [0.0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.97],
    first=6,
    name="rate",
    caption="The two posteriors for a normal mean seen through noise, with their 95% intervals beneath. "
    "As the noise grows, the variational one does not change at all.",
    alt="A fixed narrow bell curve and a wider one, each with a bar below it.",
)

# %% [markdown]
# ## Coverage
#
# A 95% interval should contain the truth in 95% of samples. We draw 1,000 large samples for each of
# four settings of three models. Each function below fits one sample and returns the fit, the name and
# index of one parameter, and its true value.

# %%
rng = np.random.default_rng(0)


def noisy_mean(rate, n=10_000):
    model = vb.NoisyNormal(np.sqrt(rate / (1 - rate)))
    mean = rng.normal(0, np.sqrt(1 / (1 - rate) / n))  # all that the fit needs
    return vb.fit(model, [mean], weights=[n], tol=0.01), "mean", 0, 0.0


def mixture_mean(n=10_000):
    k = np.arange(40)
    chances = 0.4 * stats.poisson.pmf(k, 2) + 0.6 * stats.poisson.pmf(k, 8)
    days = rng.multinomial(n, chances)
    fit = vb.fit(two_poissons, k, weights=days, restarts=1, tol=0.01)
    return fit, "rate", 0, 2.0


def gappy_mean(missing, n=10_000):
    sigma = np.array([[1, 0.6], [0.6, 1]])
    sizes = n * np.array([1 - missing, missing])
    y = np.array([rng.multivariate_normal([0, 0], sigma / size) for size in sizes])
    y[1, 1] = np.nan  # the mean of the complete rows, and that of the rest
    return (
        vb.fit(vb.KnownCovarianceNormal(sigma), y, weights=sizes, tol=0.01),
        "mean",
        1,
        0.0,
    )


def hits(simulate, *arguments):
    """The mean rate, and how often each kind of interval covers."""
    rows = []
    for _ in range(1000):
        fit, name, i, truth = simulate(*arguments)
        sds = [
            fit.sd(method)[name][i] for method in ["variational", "linear_response"]
        ]
        rows.append(
            [fit.rate, *(abs(fit.params[name][i] - truth) < 1.96 * np.array(sds))]
        )
    return np.mean(rows, axis=0)


settings = {
    "normal with added noise": np.array([hits(noisy_mean, r) for r in [0.5, 0.9]]),
    "two Poissons": np.array([hits(mixture_mean)]),
    "normal pairs, a cell missing": np.array([hits(gappy_mean, 0.2)]),
}
_, narrow, corrected = np.vstack(list(settings.values())).T
confirm(
    f"corrected intervals cover {corrected.min():.1%} to {corrected.max():.1%}; "
    f"variational ones fall to {narrow.min():.0%}",
    at_most(0.93, corrected),
    at_most(corrected, 0.97),
)

# %% mystnb={"figure": {"caption": "Coverage of nominal 95% intervals against the rate. Filled marks are corrected intervals and open marks are variational ones. The curve is the theory for a parameter whose own missing fraction equals the rate, which is the worst case. The grey band runs from 93% to 97%.", "name": "fig-coverage"}, "image": {"alt": "The corrected marks stay in a band around 95%. The variational marks fall along a curve to below 50% as the rate rises to 0.9."}} tags=["hide-input"]
rates = np.linspace(0, 0.95, 100)
fig, axes = plt.subplots()
axes.axhspan(0.93, 0.97, color="#e6e6e6")
axes.plot(
    rates,
    2 * stats.norm.cdf(1.96 * np.sqrt(1 - rates)) - 1,
    "-.",
    color=figures.ORANGE,
)
for (name, table), marker in zip(settings.items(), "os^", strict=True):
    axes.plot(table[:, 0], table[:, 2], marker, color=figures.BLUE, label=name)
    axes.plot(
        table[:, 0], table[:, 1], marker, color=figures.INK, markerfacecolor="white"
    )
axes.set(xlabel="rate", ylabel="coverage", ylim=(0.3, 1))
axes.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## Where the correction fails
#
# The correction measures the curvature at one peak. It knows nothing of skew, of edges, or of other
# peaks. These twelve rows, due to Murray (1977), have four complete pairs that are exactly uncorrelated,
# and eight lone values that are too spread out for them. A strong correlation of *either* sign fits
# better than none.

# %%
x = [1, 1, -1, -1, 2, 2, -2, -2] + [None] * 4
y = [1, -1, 1, -1] + [None] * 4 + [2, 2, -2, -2]
rows = np.array([x, y], dtype=float).T
murray = vb.fit(vb.Normal(), rows)
sigma = murray.params["covariance"]
opposite = vb.fit(vb.Normal(), murray.impute(rows) * [1, -1])
other = vb.fit(vb.Normal(), rows, start=opposite)
confirm(
    f"two peaks of equal height, at correlations of ±{abs(sigma[0, 1]) / sigma[0, 0]:.2f}",
    equal(other.free_energy, murray.free_energy),
    equal(other.params["covariance"][0, 1], -sigma[0, 1], 1e-5),
)

# %% [markdown]
# The fit describes one of the two, and nothing in its summary hints at the other. Only a second start can
# reveal it.
#
# The second failure is commoner. When the rate is near 1, the sample that matters is not $n$ but about
# $n(1 - \text{rate})$. For the death notices that is 5. Draw fresh sets of 1,096 days from the fitted
# model, and the curvature at the peak varies so much that the intervals often come out too short.

# %%
k = np.arange(20)
chances = (
    stats.poisson.pmf(k[:, None], result.params["rate"]) @ result.params["weights"]
)
with warnings.catch_warnings(action="ignore", category=vb.IdentifiabilityWarning):
    tables = [
        vb.fit(two_poissons, k, weights=days, restarts=1, tol=0.01).summary()
        for days in np.random.default_rng(0).multinomial(1096, chances, size=300)
    ]
covered = studies.coverage(tables, {"weights[0]": row.estimate}).iloc[0]
refute(
    "the corrected interval for the weight covers 95% of the time",
    at_most(0.95 - 2 * np.sqrt(0.95 * 0.05 / 300), covered.corrected),
    f"it covers {covered.corrected:.0%}, and q's own {covered.variational:.0%}",
)

# %% [markdown]
# ## What you now know
#
# Use `sd` and `summary`, which are corrected by default. With one clear peak and $n(1 - \text{rate})$ in
# the hundreds or more, their intervals cover as they should. When that number is small, or the library warns that
# the prior is deciding, treat them as a rough guide and sample the exact posterior if it matters.
#
# ## Exercises
#
# ```{exercise}
# :label: effective-days
#
# How many *labelled* days would pin down the weight as well as the 1,096 unlabelled ones do?
# ```
#
# ```{solution-start} effective-days
# :class: dropdown
# ```
#
# With labels the variance is $w(1 - w)/n$. Set that equal to the corrected variance.

# %%
labelled = row.estimate * (1 - row.estimate) / row.sd**2
by_grid = (exact @ w) * (1 - exact @ w) / exact_sd**2
confirm(
    f"about {labelled:.0f} days, or {by_grid:.0f} by the exact posterior",
    equal(labelled, 1099 * (1 - row.missing_information)),
    at_most(abs(labelled - by_grid), 2),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: worst-parameter
#
# Show that no linear function of $\theta$ has a larger fraction of missing information than the rate.
# ```
#
# ```{solution-start} worst-parameter
# :class: dropdown
# ```
#
# That fraction is $1 - v^\top V v / v^\top C v$, where $V$ and $C$ are the two covariances. Its largest
# value is one minus the least eigenvalue of $C^{-1}V$, and those are the eigenvalues of $I - D\Phi$.

# %%
ratios = np.linalg.eigvals(
    np.linalg.solve(result.covariance(), result.covariance("variational"))
)
confirm(
    "the worst direction attains the rate",
    equal(ratios.real.min(), 1 - result.rate, 1e-6),
)

# %% [markdown]
# ```{solution-end}
# ```

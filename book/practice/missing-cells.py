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
# # Missing cells
#
# **What should be done with a table that has holes in it?** Dropping the incomplete rows wastes data and
# can bias the answer. Filling the holes and carrying on pretends to know too much. The paper's framework
# does neither: the holes are its hidden values $x$.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np

import vbcompanion as vb
from vbcompanion.book import at_most, confirm, equal, figures, studies

figures.use_style()

# %% [markdown]
# ## New York's air
#
# These are 153 daily readings from the summer of 1973. Ozone is missing on 37 days and sunlight on 7.

# %%
air = vb.datasets.airquality()
assert list(air.isna().sum()) == [37, 7, 0, 0]
result = vb.fit(vb.Normal(), air)
result.summary().head(4)

# %% [markdown]
# For a normal row $z$, the statistic $u$ is $z$ together with $zz^\top$. The update for the hidden values
# regresses each row's missing cells on its observed ones. It fills in $z$ with the prediction, and
# $zz^\top$ with the prediction's square *plus its variance*, which is the part that plain imputation
# forgets. Rows that miss the same cells share one regression.
#
# Ozone is missing 24% of the time, yet only 11% of the information about its mean is lost. Wind and
# temperature were recorded on those days, and they say a good deal about ozone.

# %%
ozone = result.summary().loc["mean[Ozone]"]
confirm(
    f"the rate is {result.rate:.2f}, and the means are the maximum likelihood ones",
    *map(equal, result.params["mean"], [41.87, 184.85, 9.958, 77.88], [1e-4] * 4),
    equal(round(ozone.missing_information, 2), 0.11),
)

# %% mystnb={"figure": {"caption": "Variational and corrected intervals for every parameter. They differ where ozone or sunlight is involved, and agree for the two complete columns.", "name": "fig-air-intervals"}, "image": {"alt": "Fourteen pairs of horizontal bars. The corrected bar is slightly longer in the rows for ozone."}} tags=["hide-input"]
result.plot_intervals()
plt.show()

# %% [markdown]
# ## Filling the holes
#
# `impute` returns the table with each missing cell replaced by its predictive mean.

# %%
filled = result.impute(air)
filled.iloc[3:7].round(1)

# %% mystnb={"figure": {"caption": "Ozone against temperature. The imputed days follow the trend and have less scatter than the real ones, because each is a mean. Three fall below zero, a sign that ozone is not very normal.", "name": "fig-imputed"}, "image": {"alt": "A rising cloud of grey points, with open blue circles along its middle."}} tags=["hide-input"]
gone = air["Ozone"].isna()
assert (filled["Ozone"] < 0).sum() == 3
fig, axes = plt.subplots()
axes.plot(air["Temp"], air["Ozone"], "o", color=figures.GREY, label="observed")
axes.plot(
    air["Temp"][gone],
    filled["Ozone"][gone],
    "o",
    color=figures.BLUE,
    markerfacecolor="white",
    label="imputed",
)
axes.set(xlabel="temperature (°F)", ylabel="ozone (ppb)")
axes.legend()
plt.show()

# %% [markdown]
# Use imputed values to look at and to predict, and take parameters and intervals from the fit itself. A
# second fit to the filled table believes that it has more data, and tamer data, than were ever seen.

# %%
refitted = vb.fit(vb.Normal(), filled).sd()["mean"][0]
confirm(
    f"sd of the ozone mean: {refitted:.1f} after filling in, {ozone.sd_variational:.1f} variational, "
    f"{ozone.sd:.1f} corrected",
    at_most([refitted, ozone.sd_variational], [ozone.sd_variational, ozone.sd]),
)

# %% [markdown]
# ## When most of a column is missing
#
# The corrected intervals are meant to work at any rate. We hide 90% of one column in each of 1,000 samples
# of 5,000 rows.


# %%
def one_sample(rng):
    y = rng.normal(size=(5000, 2)) @ [[1, 0.6], [0, 0.8]]
    y[rng.random(5000) < 0.9, 1] = np.nan
    return vb.fit(vb.Normal(), y, tol=0.01).summary()


truth = {"mean[1]": 0, "covariance[0, 1]": 0.6, "covariance[1, 1]": 1}
study = studies.coverage(
    map(one_sample, np.random.default_rng(0).spawn(1000)), truth
)
assert study["corrected"].between(0.93, 0.97).all()
study.round(3)

# %% [markdown]
# (missing-at-random)=
# ## Why a cell is missing matters
#
# Everything here assumes that values are **missing at random**: the chance that a cell is missing may
# depend on what was observed, but not on the missing value itself. No method can test that from the table
# alone. We simulate two correlated columns with mean 0, and hide the second in two ways.

# %%
z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 5000)
misses = []
for reason, hide in [
    ("the first is high", z[:, 0] > 0.5),
    ("it is high itself", z[:, 1] > 0.5),
]:
    y = z.copy()
    y[hide, 1] = np.nan
    row = vb.fit(vb.Normal(), y).summary().loc["mean[1]"]
    misses.append(abs(row.estimate) / row.sd)
    print(
        f"hidden when {reason}: complete rows give {np.nanmean(y[:, 1]):+.2f}, the fit {row.estimate:.2f} ± {row.sd:.2f}"
    )
assert misses[0] < 3 < 20 < misses[1]

# %% [markdown]
# In the first case the fit removes the bias entirely. In the second it is confidently wrong. If you know
# the mechanism, as with an instrument's limit, write it into [your own model](your-own-model.ipynb).
#
# ## What you now know
#
# Pass a table with NaN in it to `fit`. Every observed cell counts, the intervals allow for the rest, and
# the one thing that you must judge for yourself is why the cells are missing.
#
# ## Exercises
#
# ```{exercise}
# :label: lone-column
#
# If two columns are independent and a share $p$ of the second is missing, what is the rate?
# ```
#
# ```{solution-start} lone-column
# :class: dropdown
# ```
#
# The first column is no help, so the information lost is the share of cells lost. The rate is the worst
# case over all parameters, so in a sample it is a little higher.

# %%
y = np.random.default_rng(1).normal(size=(200_000, 2))
y[:60_000, 1] = np.nan
confirm(
    "with 30% missing the rate is 0.3",
    equal(vb.fit(vb.Normal(), y).rate, 0.3, 0.01),
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: log-ozone
#
# Ozone is skewed. Use the free energy to decide whether its logarithm is nearer to normal.
# ```
#
# ```{solution-start} log-ozone
# :class: dropdown
# ```
#
# The free energy is a log density of the data, so the change of variable brings a Jacobian of
# $-\sum \log y$ over the observed cells. Then the two numbers can be compared.

# %%
logged = vb.fit(vb.Normal(), air.assign(Ozone=np.log(air["Ozone"])))
gain = logged.free_energy - np.log(air["Ozone"]).sum() - result.free_energy
confirm(f"the logarithm wins by {gain:.0f}", at_most(5, gain))

# %% [markdown]
# ```{solution-end}
# ```

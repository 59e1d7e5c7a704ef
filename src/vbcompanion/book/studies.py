"""Tally a simulation study."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd


def coverage(summaries: Iterable[pd.DataFrame], truth: Mapping[str, float]) -> pd.DataFrame:
    """For each named row of the summaries: how often each kind of 95% interval held the truth."""
    true, tallies = np.array(list(truth.values())), []
    for summary in summaries:
        rows = pd.DataFrame(summary).loc[list(truth)]
        narrow = abs(rows["estimate"] - true) < 1.96 * rows["sd_variational"]
        corrected = (rows["lower"] < true) & (true < rows["upper"])
        tallies.append(np.column_stack([rows["missing_information"], narrow, corrected]))
    columns = ["missing_information", "variational", "corrected"]
    return pd.DataFrame(np.mean(tallies, axis=0), list(truth), columns)

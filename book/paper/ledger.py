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
# # Ledger
#
# One row for each display of the paper, collected from the checks as they ran. A number links to the
# display, and its check follows it. The same rows are in {download}`ledger.csv <../ledger.csv>`.
#
# A display **holds** if it is right as printed. A **misprint** is wrong as printed and used correctly. An
# **error** is wrong and relied upon; the [errata](errata.ipynb) trace every error to one of four causes.

# %% tags=["remove-input"]
import csv
from collections import Counter
from itertools import groupby
from pathlib import Path

from IPython.display import Markdown

from vbcompanion.book.verdicts import badge

rows = list(
    csv.DictReader(Path("../ledger.csv").read_text(encoding="utf-8").splitlines())
)
tally = Counter(row["verdict"] for row in rows)
lines = [
    f"**Of {len(rows)} displays, {tally['holds']} hold, {tally['misprint']} have a misprint "
    f"and {tally['error']} have an error.**",
    "",
    "| Display | Verdict | What the check found |",
    "|---|---|---|",
]
for chapter, group in groupby(rows, key=lambda row: row["chapter"]):
    lines.append(f"| **{chapter.replace('-', ' ').title()}** | | |")
    for row in group:
        subject, finding = (
            row[key].replace("|", r"\|").replace("*", r"\*")
            for key in ["subject", "finding"]
        )
        verdict = badge(row["verdict"], row["verdict"])
        lines.append(
            f"| [({row['id']})](#eq-{row['id']}) {subject} | {verdict} | {finding} |"
        )
Markdown("\n".join(lines))

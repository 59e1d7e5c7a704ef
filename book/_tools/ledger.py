"""Collect the verdicts that the executed chapters hold, one for each display of the paper."""

import csv
from io import StringIO
from pathlib import Path
from string import ascii_lowercase

import nbformat

from vbcompanion.book.verdicts import MIME

BOOK = Path(__file__).resolve().parents[1]
CSV = BOOK / "ledger.csv"

# The paper numbers 24 displays. This counts the unnumbered ones that follow each.
UNNUMBERED = {
    3: 1,
    8: 2,
    9: 1,
    10: 5,
    14: 1,
    15: 2,
    16: 9,
    18: 1,
    19: 2,
    21: 1,
    22: 2,
    23: 8,
    24: 2,
}
DISPLAYS = [
    f"{number}{letter}"
    for number in range(1, 25)
    for letter in ["", *ascii_lowercase[: UNNUMBERED.get(number, 0)]]
]


def records(folder: Path = BOOK / "paper") -> list[dict[str, str]]:
    return [
        {**output.data[MIME], "chapter": path.stem}
        for path in sorted(folder.glob("*.ipynb"))
        for cell in nbformat.read(path, as_version=4).cells
        for output in cell.get("outputs", [])
        if MIME in output.get("data", {})
    ]


def in_order(found: list[dict[str, str]]) -> list[dict[str, str]]:
    """The records in the paper's order. Raises unless each display has exactly one."""
    ids = [record["id"] for record in found]
    missing = [display for display in DISPLAYS if display not in ids]
    surplus = sorted({i for i in ids if i not in DISPLAYS or ids.count(i) > 1})
    if missing or surplus:
        raise ValueError(
            f"displays with no check: {missing}; unknown or repeated: {surplus}"
        )
    return sorted(found, key=lambda record: DISPLAYS.index(record["id"]))


def as_csv() -> str:
    text = StringIO()
    columns = ["id", "verdict", "chapter", "finding", "standard", "link"]
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for record in in_order(records()):
        writer.writerow(
            record
            | {"link": f"book/paper/{record['chapter']}.html#eq-{record['id']}"}
        )
    return text.getvalue()

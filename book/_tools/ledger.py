"""Collect the verdicts that the executed chapters hold, one for each display of the paper."""

import csv
from io import StringIO
from pathlib import Path

import nbformat

from vbcompanion.book.verdicts import MIME

BOOK = Path(__file__).resolve().parents[1]
CSV = BOOK / "ledger.csv"

with (BOOK / "paper" / "displays.csv").open(encoding="utf-8") as listing:
    SUBJECTS = {row["id"]: row["subject"] for row in csv.DictReader(listing)}
DISPLAYS = list(SUBJECTS)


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
    columns = ["id", "verdict", "subject", "chapter", "finding", "standard", "link"]
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for record in in_order(records()):
        link = f"book/paper/{record['chapter']}.html#eq-{record['id']}"
        writer.writerow(record | {"subject": SUBJECTS[record["id"]], "link": link})
    return text.getvalue()

"""Turn evidence into a one-line verdict on a display, or raise."""

from dataclasses import asdict, dataclass
from html import escape
from typing import Any

from .evidence import Evidence

MIME = "application/vnd.vbcompanion.check+json"  # the ledger is made from these outputs

_BADGES = {
    "holds": ("✓", "#00684a"),
    "misprint": ("✎", "#8a5a00"),
    "error": ("✗", "#b33c00"),
    "confirmed": ("✓", "#4a5568"),
    "refuted": ("✗", "#4a5568"),
}


class CheckFailed(AssertionError):
    """The numbers do not support the verdict."""


@dataclass(frozen=True, repr=False)
class Verdict:
    id: str | None
    verdict: str
    finding: str
    standard: str

    @property
    def label(self) -> str:
        number = f"({self.id}) " if self.id else ""
        return f"{_BADGES[self.verdict][0]} {number}{self.verdict}"

    def __repr__(self) -> str:
        return f"{self.label}: {self.finding} [{self.standard}]"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        html = (
            f'<div class="verdict">{badge(self.verdict, self.label)} {escape(self.finding)} '
            f'<small style="opacity:.8">[{escape(self.standard)}]</small></div>'
        )
        return {"text/html": html} | ({MIME: asdict(self)} if self.id else {})


def badge(verdict: str, text: str) -> str:
    style = (
        f"background:{_BADGES[verdict][1]};color:#fff;border-radius:4px;padding:1px 7px;"
        "font-weight:600;white-space:nowrap"
    )
    return f'<span style="{style}">{escape(text)}</span>'


def holds(display: str, finding: str, *evidence: Evidence) -> Verdict:
    """The display is right as printed."""
    return Verdict(display, "holds", finding, _all_pass(f"display ({display})", evidence))


def misprint(
    display: str, finding: str, *, printed: Evidence, corrected: list[Evidence]
) -> Verdict:
    """The display fails as printed, and the argument uses the corrected form."""
    return _amended(display, "misprint", finding, printed, corrected)


def error(display: str, finding: str, *, printed: Evidence, corrected: list[Evidence]) -> Verdict:
    """The display fails as printed, and the argument relies on it."""
    return _amended(display, "error", finding, printed, corrected)


def confirm(finding: str, *evidence: Evidence) -> Verdict:
    """A claim that is not one of the paper's displays."""
    return Verdict(None, "confirmed", finding, _all_pass(repr(finding), evidence))


def refute(claim: str, evidence: Evidence, instead: str = "") -> Verdict:
    """A counterexample to a claim, and what was found instead."""
    _must_fail(repr(claim), evidence)
    return Verdict(
        None, "refuted", f"“{claim}”" + (instead and f": {instead}"), "false in this example"
    )


def _amended(
    display: str, verdict: str, finding: str, printed: Evidence, corrected: list[Evidence]
) -> Verdict:
    _must_fail(f"display ({display}) as printed", printed)
    standard = _all_pass(f"display ({display}) as corrected", tuple(corrected))
    return Verdict(display, verdict, finding, f"fails as printed; corrected: {standard}")


def _all_pass(subject: str, evidence: tuple[Evidence, ...]) -> str:
    if not evidence:
        raise CheckFailed(f"{subject} has no evidence")
    for number, one in enumerate(evidence, start=1):
        if not one.passes:
            raise CheckFailed(f"{subject} fails comparison {number}: {one.detail}")
    loosest = max(one.tol for one in evidence)
    return ", ".join(dict.fromkeys(one.standard for one in evidence if one.tol in (0, loosest)))


def _must_fail(subject: str, evidence: Evidence) -> None:
    if not evidence.clearly_fails:
        raise CheckFailed(f"{subject} should clearly fail, and does not: {evidence.detail}")

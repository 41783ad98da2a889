"""A row of figures with its ratio and its verdict, and the table of all rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

COLUMNS = ("", "What", "Figure", "Against", "Ratio", "Spread", "Target", "Result", "Note")


@dataclass(frozen=True)
class Row:
    """One value for each repeat, and one in `against` from the same round of repeats.

    `at_most` bounds the median ratio of the two or, with nothing to compare, the median value.
    """

    what: str
    values: Sequence[float]
    unit: str
    against: Sequence[float] = ()
    at_most: float | None = None
    note: str = ""

    def cells(self) -> tuple[str, ...]:
        """The text of each column but the section's."""
        judged = self.values
        if self.against:
            judged = [ours / theirs for ours, theirs in zip(self.values, self.against, strict=True)]
        target = verdict = ""
        if self.at_most is not None:
            target = f"≤ {self.at_most:.4g} {'×' if self.against else self.unit}"
            verdict = "met" if median(judged) <= self.at_most else "missed"
        return (
            self.what,
            f"{number(median(self.values))} {self.unit}",
            f"{number(median(self.against))} {self.unit}" if self.against else "",
            number(median(judged)) if self.against else "",
            f"{number(min(judged))} to {number(max(judged))}" if len(judged) > 1 else "",
            target,
            verdict,
            self.note,
        )


def number(value: float) -> str:
    """Three digits, or two with an exponent."""
    if 0 < abs(value) < 0.01:
        return f"{value:.1e}"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def format_table(sections: Mapping[str, Sequence[Row]], markdown: bool) -> str:
    """Every section's rows under one header."""
    lines = [COLUMNS, *((name, *row.cells()) for name, rows in sections.items() for row in rows)]
    if markdown:
        lines.insert(1, ("---",) * len(COLUMNS))
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

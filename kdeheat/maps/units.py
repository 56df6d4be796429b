"""Values as a reader thinks of them: "2x" for a log-risk, "40%" for a share, "27 per 1,000 people".

Only words are changed here. Cells, --breaks and the numbers in a summary keep the raster's own unit.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from kdeheat.geo.units import format_number
from kdeheat.surface import Contrast, Surface

_LEAST_READABLE = 0.01
_PER_MEASURE = re.compile(r"(.*) per ((?:km²|m²|ha|mi²|acre|km|cell|control)(?!\w).*)", re.DOTALL)
_PER_THOUSAND = re.compile(r".* per 1,000 (.+)", re.DOTALL)
"""The unit of a zone's rate, whose values have that factor in them already."""
_PEOPLE = re.compile(r"pop|people|person|resident|inhab|einw|habitant|人口", re.IGNORECASE)
_WRITTEN_FACTOR = re.compile(r"(?<![\d.,])(?:1|10|100)(?:[\s.,'’]?000){1,2}(?![\s.,'’]?\d)")


@dataclass(frozen=True)
class ShownUnit:
    title: str = "value"
    """Such as "cases per 1,000 people"."""
    kind: str | None = None
    """The recipe's `values`."""
    factor: float = 1
    """What a value is multiplied by, to be in the unit of the title."""
    per: str = ""
    """The end of the title, which can follow a number by itself: " per 1,000 people"."""

    def number(self, value: float) -> float:
        if self.kind == "log-risk":
            return math.exp(min(value, 700))
        return value * (100 if self.kind == "share" else self.factor)

    @property
    def is_multiple(self) -> bool:
        """Whether it is per 1,000 or more of something."""
        return bool(re.match(r" per 10*,000", self.per))

    @property
    def sign(self) -> str:
        return {"log-risk": "x", "share": "%"}.get(self.kind or "", "")

    def labels(self, values: Sequence[float]) -> list[str]:
        """Without the title, and with enough digits to tell them apart."""
        # Rounded, so that a typed 0.0007 does not become 0.7000000000000001.
        numbers = [
            value if self.number(value) == value else float(f"{self.number(value):.14g}") for value in values
        ]
        return [label + self.sign for label in _number_labels(numbers)]

    def text(self, value: float) -> str:
        """For a sentence: "27 per 1,000 people"."""
        return f"{format_number(self.number(value), 3)}{self.sign}{self.per}"


@dataclass(frozen=True)
class Quantity:
    """What a raster's values are."""

    unit: str | None
    kind: str | None = None
    """The recipe's `values`."""
    weight_column: str | None = None
    contrast: Contrast | None = None

    @classmethod
    def of(cls, surface: Surface) -> Quantity:
        if (recipe := surface.recipe) is None:
            return cls(surface.unit)
        return cls(recipe.unit, recipe.values, recipe.weight_column, recipe.contrast)

    @property
    def is_rate(self) -> bool:
        """Whether it is a ratio to a count, such as of people, and not to a sample of points."""
        if self.kind != "ratio" or self.contrast is None:
            return False
        return self.contrast.is_census or bool(_PEOPLE.search(self.contrast.control_weight_column or ""))

    @property
    def _per_thousand_of(self) -> str | None:
        """What the values are per 1,000 of, if they are stored so."""
        found = _PER_THOUSAND.fullmatch(self.unit or "") if self.kind is None else None
        return found[1] if found else None

    @property
    def in_words(self) -> str:
        """The cells' own unit, which for a rate reads "cases per person"."""
        return self.times(1).title if self.is_rate else self.unit or "not known"

    def readable(self, least: float = 0.0) -> ShownUnit:
        """`least` is the value nearest to 0 that is to be read, such as the first class limit."""
        if self.contrast and self.is_rate:
            # Set by the overall rate, so that the legend and every sentence agree.
            overall = self.contrast.baseline
            return self.times(next((each for each in (1, 1000, 100_000) if overall * each >= 1), 1_000_000))
        if least == 0 or abs(least) >= _LEAST_READABLE:
            return self.times(1)
        return self.times(1000 if abs(least) * 1000 >= _LEAST_READABLE else 1_000_000)

    def titled(self, title: str) -> ShownUnit:
        """With the user's title. Values are per 1,000 only if it says so: else it could make them lie."""
        written = _WRITTEN_FACTOR.findall(title)
        factor = int(re.sub(r"\D", "", written[-1])) if written else 1
        if noun := self._per_thousand_of:
            return ShownUnit(title, self.kind, factor / 1000, _per_population(noun, factor))
        return replace(self.times(factor), title=title)

    def times(self, factor: int) -> ShownUnit:
        """The factor stays 1 for a unit that is not an amount per something."""
        title = self.unit or "value"
        if self.kind == "log-risk":
            return ShownUnit("relative risk", self.kind)
        if self.contrast and self.is_rate:
            per = _per_population(population_noun(self.contrast), factor)
            return ShownUnit(f"{self.weight_column or 'cases'}{per}", self.kind, factor, per)
        if noun := self._per_thousand_of:
            return ShownUnit(title, self.kind, 1, _per_population(noun, 1000))
        if self.kind == "mean" or not (parts := _PER_MEASURE.fullmatch(title)):
            return ShownUnit(title, self.kind)
        amount, measure = parts.groups()
        if factor == 1 or amount == "probability":  # a probability "per 1,000 km²" could pass 1
            return ShownUnit(title, self.kind, 1, f" per {measure}")
        plural = re.sub(r"^(acre|cell|control)", r"\1s", measure)
        per = f" per {factor:,} {plural}"
        return ShownUnit(amount + per, self.kind, factor, per)


def population_noun(contrast: Contrast) -> str:
    """What the controls count."""
    return noun_for_column(contrast.control_weight_column)


def noun_for_column(column: str | None) -> str:
    """Either "people", or the name of a column that counts something else, such as households."""
    return "people" if column is None or _PEOPLE.search(column) else column


def _per_population(noun: str, factor: int) -> str:
    if factor > 1:
        return f" per {factor:,} {noun}"
    return " per person" if noun == "people" else f" per unit of {noun}"


def _number_labels(values: Sequence[float]) -> list[str]:
    """To three digits, or as many more as tell the values apart. A short one, as people type, is whole."""
    for digits in range(3, 18):
        labels = [_number_label(value, digits) for value in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def _number_label(value: float, digits: int) -> str:
    if float(f"{value:.5g}") == value:
        return format_number(value, max(digits, 6))
    return format_number(float(f"{value:.{digits}g}"), digits)


def percent(share: float) -> str:
    """Whole, but never rounded to nothing or to everything."""
    if share < 0.01:
        return f"{format_number(100 * share, 1)}%" if share >= 1e-4 else "under 0.01%"
    if 0.99 < share < 1 - 1e-9:
        return f"{min(100 * share, 99.9):.1f}%".replace(".0%", "%")
    return f"{share:.0%}"

"""A step of time so short that all of a file's notes are whole steps: fractions are slow."""

import math
from fractions import Fraction
from functools import cache
from xml.etree.ElementTree import Element

from midiflow.bounds import check_number
from midiflow.formats.musicxml.document import find_number

_SHAPES = 1 << 16  # parts of a quarter note that hold any note value with its dots


class Steps:
    def __init__(self, root: Element) -> None:
        self.per_quarter = _SHAPES
        for number in _numbers(root, "divisions"):
            self._hold(number.numerator)
        for number in _numbers(root, "actual-notes"):
            self._hold(number.numerator * _SHAPES)
        decimals = {
            one.denominator for name in ("duration", "offset") for one in _numbers(root, name)
        }
        self.per_quarter *= math.lcm(*decimals)
        self.quarters = cache(self._quarters)

    def _hold(self, parts: int) -> None:
        self.per_quarter = math.lcm(self.per_quarter, parts)
        check_number(self.per_quarter)

    def _quarters(self, steps: int) -> Fraction:
        return Fraction(steps, self.per_quarter)

    def of(self, quarters: Fraction) -> int:
        return quarters.numerator * self.per_quarter // quarters.denominator


def _numbers(root: Element, name: str) -> list[Fraction]:
    texts = {element.text for element in root.iter(name)}
    return [number for number in map(find_number, texts) if number]

"""The signs of a line of music, and the lengths that follow them."""

import re
from fractions import Fraction
from functools import lru_cache

from midiflow.errors import MidiflowError, quoted

AbcToken = re.Match[str]
_COUNT = "[0-9]{1,18}"
_LENGTH = "[0-9/]*"
TOKEN = re.compile(
    rf"""(?P<note>(?:(?P<accidental>\^\^|__|[\^_=])(?P<microtone>[0-9/]{{0,12}}))?
        (?P<letter>[A-Ga-g])(?P<octave>[,'’]*)(?P<length>{_LENGTH})(?P<late_octave>[,']*))
    | (?P<space>[\s`$\\*]+|y{_LENGTH}|\.(?=[-(|])(?!\([0-9]))
    | (?P<field>\[(?P<name>[A-Za-z]):(?![|:])(?P<value>[^\]]*)\]?)
    | (?P<ending>(?:\[|(?<=[|:])[ ]?)(?P<numbers>{_COUNT}(?:[-,]{_COUNT})*)\.?)
    | (?P<bar>\[\|\]|(?:\[\||:[ ](?=\|)|[|:])(?:\[\||[|:\]])*)
    | (?P<quote>"(?P<words>(?:[^"\\]|\\"(?=[AEIOUYaeiouy][^"]*")|\\)*)(?P<unquote>"?))
    | (?P<tuplet>\((?P<p>[0-9]{{1,4}})(?::(?P<q>[0-9]{{0,4}}))?(?::(?P<r>[0-9]{{0,4}}))?)
    | (?P<slur>\([,']?) | (?P<slur_end>\)) | (?P<tie>-[,']?) | (?P<broken>>{{1,3}}|<{{1,3}})
    | (?P<rest>[zx](?P<rest_length>{_LENGTH})) | (?P<bars>[ZX](?P<count>{_COUNT})?)
    | (?P<chord>\[) | (?P<chord_end>\](?P<chord_length>{_LENGTH}))
    | (?P<graces>\{{/?) | (?P<graces_end>\}}) | (?P<overlay>&)
    | (?P<decoration>![^!\s|:\[\]]{{1,40}}!|\+[^+|:]{{1,40}}\+) | (?P<line_break>!)
    | (?P<symbol>.)""",  # noqa: RUF001 (a phone's apostrophe)
    re.VERBOSE,
)
_LENGTH_PARTS = re.compile(rf"({_COUNT})?(?:(/{{1,9}})(?:([0-9]{{1,4}})(/[0-9/]*)?)?)?")


@lru_cache(maxsize=256)
def parse_length(text: str, top: int = 1, bottom: int = 1) -> tuple[Fraction, str]:
    """A length such as `3`, `/` or `3/2`, in units of `top` / `bottom`, and what follows it.

    >>> parse_length("3//", 1, 2)
    (Fraction(3, 8), '')
    """
    found = _LENGTH_PARTS.fullmatch(text)
    if not found or not int(found[1] or 1) or not int(found[3] or 1):
        raise MidiflowError(f"impossible length {quoted(text)} (such as 2, /2 or 3/2)")
    slashes = len(found[2] or "")
    divisor = int(found[3]) * 2 ** (slashes - 1) if found[3] else 2**slashes
    return Fraction(top * int(found[1] or 1), bottom * divisor), found[4] or ""


def octave_of(letter: str, shifts: str) -> int:
    """The octave of a letter with its commas and apostrophes.

    >>> octave_of("C", ""), octave_of("c", "'"), octave_of("C", ",,")
    (4, 6, 2)
    """
    return (5 if letter.islower() else 4) + len(shifts) - 2 * shifts.count(",")

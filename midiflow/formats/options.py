"""What readers and writers may be told."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from attrs import field, fields_dict, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.numbers import exact, whole, within
from midiflow.music.text import as_encoding

STACK_TEMPO = Fraction(120)
TypedHint = str | Mapping[str, Any] | None


@frozen(kw_only=True)
class Reading:
    tempo: Fraction = field(default=STACK_TEMPO, converter=exact, validator=within(0.001))
    edition: int | None = field(default=None, converter=optional(whole))
    encoding: str | None = field(default=None, converter=optional(as_encoding))
    tune: str | None = field(default=None, converter=optional(str))

    def __attrs_post_init__(self) -> None:
        if self.edition not in (None, 2014, 2025):
            raise MidiflowError(f"edition must be 2014 or 2025, not {quoted(self.edition)}")


@frozen(kw_only=True)
class Writing:
    smf: str | int = "auto"
    align: bool = False
    plain: bool = False
    clean: bool = False
    expand: bool = False

    def __attrs_post_init__(self) -> None:
        if self.plain and (self.clean or self.expand):
            raise MidiflowError("`plain=True` goes with neither `clean=True` nor `expand=True`")


def checked_options(options: dict[str, Any], kind: type) -> dict[str, Any]:
    known = fields_dict(kind)
    for name in options.keys() - known.keys():
        advice = suggestion(name, known) or f" (this output takes {', '.join(known)})"
        raise MidiflowError(f"unknown option {quoted(name)}{advice}")
    return options

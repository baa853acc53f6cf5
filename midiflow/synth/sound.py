"""The options of a render."""

from fractions import Fraction
from os import PathLike
from pathlib import Path

from attrs import evolve, field, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted
from midiflow.files import as_file_name
from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import as_instrument
from midiflow.music.numbers import exact, whole, within
from midiflow.music.units import RATE

_CHOICES = {"bits": (8, 16, 24, 32), "peak": ("fit", "clip", "refuse"), "chords": ("sum", "mean")}


def _as_path(path: str | PathLike[str]) -> Path:
    return Path(as_file_name(path))


@frozen(kw_only=True)
class Sound:
    """How music becomes samples. `envelope` and `instrument` serve notes that have none.

    `tail` is how many seconds of ring-out follow the end; by default, all that there is.
    """

    rate: int = field(default=RATE, converter=whole, validator=within(1000, 384_000))
    bits: int = 16
    peak: str = "fit"
    chords: str = "sum"
    envelope: Shape | None = field(default=None, converter=optional(as_shape))
    instrument: str | int | None = field(default=None, converter=optional(as_instrument))
    soundfont: str | PathLike[str] | None = None
    tail: Fraction | None = field(default=None, converter=optional(exact), validator=within(0))
    wave_dir: Path | None = field(default=None, converter=optional(_as_path))

    def __attrs_post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                wanted = ", ".join(map(str, choices))
                raise MidiflowError(f"{name} must be one of {wanted}, not {quoted(value)}")

    def with_wave_dir(self, wave_dir: Path | None) -> "Sound":
        """These options, with a folder of sounds if they have none."""
        return evolve(self, wave_dir=self.wave_dir or wave_dir)

"""Notation, to an ABC tune."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from midiflow.errors import warn
from midiflow.formats.abc.escapes import field_line
from midiflow.formats.abc.writer.bar_text import BarText, VoiceWriter
from midiflow.formats.abc.writer.header import key_and_voices, playing_as_written, remark_fields
from midiflow.formats.abc.writer.plain_form import with_plain_repeats
from midiflow.formats.abc.writer.spelling import (
    length_text,
    tempo_text,
)
from midiflow.formats.abc.writer.systems import body_lines
from midiflow.formats.abc.writer.voices import AbcVoice, drum_places, fewest_voices
from midiflow.formats.options import Writing
from midiflow.music.numbers import ZERO
from midiflow.notation.meter import meters_of
from midiflow.notation.model import (
    Bar,
    Direction,
    Notation,
)
from midiflow.notation.parts import with_a_bar

# In quarter notes, each with what it must save to be chosen: readers are used to eighths.
_UNITS = {Fraction(1, 2): 1.0, Fraction(1): 1.5, Fraction(1, 4): 1.25}


def write(notation: Notation, _: Writing) -> bytes:
    """One tune, in UTF-8.

    >>> import midiflow as mf
    >>> piece = mf.load(b"song(key:'G major' [track([g4 a4/2 b4/2 f#4*2])])")
    >>> write(piece.notation(), Writing()).decode().splitlines()[-2:]
    ['K:G', 'G2 AB F4 |]']
    """
    notation = with_plain_repeats(with_a_bar(notation))
    (voices, score), bars = fewest_voices(notation), notation.bars
    unit, drums = _unit(notation), drum_places(notation.players)
    tempo, shared = _shared_directions(bars)
    texts = [_voice_text(voice, bars, shared, VoiceWriter(voice, unit, drums)) for voice in voices]
    fields, verses = remark_fields(notation)
    lines = [
        "%abc-2.1",
        "X:1",
        field_line("T", notation.title),
        *fields,
        f"M:{bars[0].meter[0]}/{bars[0].meter[1]}",
        f"L:{unit / 4}",
        *([f"Q:{tempo_text(tempo, bars[0].meter)}"] if tempo else []),
        *([f"%%score {score}"] if len(voices) > 1 else []),
        *playing_as_written(notation, unit),
        *key_and_voices(notation, voices, drums),
        *body_lines(bars, texts),
        *verses,
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _unit(notation: Notation) -> Fraction:
    """The one that needs the fewest figures."""
    entries = (entry for player in notation.players for entry in player.entries())
    lengths = Counter(entry.length for entry in entries if entry.length)

    def cost(unit: Fraction) -> float:
        return _UNITS[unit] * sum(n * len(length_text(one / unit)) for one, n in lengths.items())

    return min(_UNITS, key=cost)


def _shared_directions(bars: Sequence[Bar]) -> tuple[Fraction | None, list[list[Direction]]]:
    """The header's tempo, and what the top voice says for all in each bar."""
    shared = [list(bar.directions) for bar in bars]
    for index, bar in enumerate(bars):
        if bool(bar.swing) != bool(index and bars[index - 1].swing):
            shared[index].append(Direction(ZERO, "words", "Swing" if bar.swing else "Straight"))
    opening = [one for one in shared[0] if one.kind == "tempo" and not one.at]
    is_restated = bars[0].opens_repeat and any(
        one.kind == "tempo" for own in shared for one in own if one not in opening
    )
    if not is_restated:
        shared[0] = [one for one in shared[0] if one not in opening]
    return Fraction(opening[-1].value) if opening else None, shared


def _voice_text(
    voice: AbcVoice, bars: Sequence[Bar], shared: Sequence[list[Direction]], writer: VoiceWriter
) -> list[BarText]:
    texts = []
    for index, (bar, meter) in enumerate(zip(bars, meters_of(bars), strict=True)):
        own = [
            one
            for one in voice.player.bars[index].directions
            if one.kind == "instrument"
            or (voice.is_first and one.kind != "clef" and one.staff == voice.staff)
        ]
        directions = shared[index] + own if voice.number == 1 else own
        texts.append(writer.write(index, bar, meter, sorted(directions, key=lambda one: one.at)))
    if writer.has_graces:
        warn("left out grace notes after the last note")
    return texts

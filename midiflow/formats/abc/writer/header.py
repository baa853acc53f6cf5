"""A tune's header: its fields, its key, its voices, and what tells abc2midi how to play them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from midiflow.errors import MidiflowError
from midiflow.formats.abc.escapes import escaped, field_line
from midiflow.formats.abc.fields import MODE_LABEL, REMARKS, parse_key, signature_of
from midiflow.formats.abc.writer.bar_text import written_key
from midiflow.formats.abc.writer.spelling import (
    clef_text,
    key_text,
    natural_text,
)
from midiflow.formats.abc.writer.voices import AbcVoice
from midiflow.music.gm import DRUM_CHANNEL, DRUMS, MELODIC_CHANNELS
from midiflow.music.pitch import Pitch
from midiflow.notation.model import Notation, Player

# abc2midi delays a note by its grace notes, so each gets only this share of a quarter note.
_GRACE = Fraction(1, 64)
_FIELD_OF_LABEL = {label: field for field, label in REMARKS.items()}


def remark_fields(notation: Notation) -> tuple[list[str], list[str]]:
    """Fields for the header, and the lines of words that follow the tune."""
    fields, verses = [field_line("C", notation.composer)] if notation.composer else [], []
    for remark in notation.remarks:
        label, _, text = remark.partition(": ")
        if label in _FIELD_OF_LABEL:
            fields.append(field_line(_FIELD_OF_LABEL[label], text))
        elif label != MODE_LABEL:
            verses += [field_line("W", line) for line in remark.splitlines()]
    return sorted(fields, key=lambda field: field[0] != "T"), verses


def playing_as_written(notation: Notation, unit: Fraction) -> Iterator[str]:
    """Unless told, abc2midi spreads chords, lingers on graces and fades out over hairpins."""
    entries = [entry for player in notation.players for entry in player.entries()]
    if any(len(entry.heads) > 1 for entry in entries):
        yield "%%MIDI chordattack 0"
    if any(not entry.length for entry in entries):
        yield f"%%MIDI gracedivider {unit / _GRACE}"
    bars = (bar for player in notation.players for bar in player.bars)
    if any((one.kind, one.value) == ("hairpin", "dim") for bar in bars for one in bar.directions):
        yield "%%MIDI deltaloudness 0"


def _opening_key(notation: Notation) -> str:
    """With the mode that a remark names, if it still has the tune's signature."""
    key = notation.bars[0].key
    for remark in notation.remarks:
        label, _, text = remark.partition(": ")
        with suppress(MidiflowError):
            signature = parse_key(text if label == MODE_LABEL else "", signature_of(key))[0]
            if signature.mode and signature.key == key:
                tonic, mode = signature.mode.split()
                return tonic + mode[:3]
    return key_text(key)


def key_and_voices(
    notation: Notation, voices: Sequence[AbcVoice], drums: Mapping[int, Pitch]
) -> Iterator[str]:
    first = notation.bars[0]
    is_alone = (
        len(voices) == 1 and not voices[0].name and written_key(voices[0], first) == first.key
    )
    yield " ".join([f"K:{_opening_key(notation)}", *(_properties(voices[0]) if is_alone else [])])
    for key, place in drums.items():
        yield f"%%MIDI drummap {natural_text(place)} {key} % {DRUMS.get(key, 'drum')}"
    for voice, channel in zip(voices, _channels(voices), strict=True):
        if not is_alone:
            yield " ".join([f"V:{voice.number}", *_properties(voice)])
        if (own := written_key(voice, first)) != first.key:
            yield f"K:{'none' if voice.player.drums else key_text(own)}"
        if channel is not None:
            yield f"%%MIDI channel {channel + 1}"
        if voice.player.program is not None and (voice.player.program or not voice.player.drums):
            yield f"%%MIDI program {voice.player.program}"
        directions = (one for bar in voice.player.bars for one in bar.directions)
        if voice.is_first and any(one.kind == "chord" for one in directions):
            yield "%%MIDI gchordoff"


def _properties(voice: AbcVoice) -> Iterator[str]:
    if name := escaped(voice.name, also='"'):
        yield f'name="{name}"'
    if voice.clefs[0] != "treble":
        yield clef_text(voice.clefs[0])
    if not voice.player.drums and (semitones := voice.player.transposition[0]):
        yield f"transpose={semitones}"


def _channels(voices: Sequence[AbcVoice]) -> list[int | None]:
    """abc2midi gives each voice a channel while they last. Beyond that, one program shares one."""
    programs = list(
        dict.fromkeys(voice.player.program for voice in voices if not voice.player.drums)
    )
    # It keeps two for chord symbols.
    is_crowded = len(voices) > len(MELODIC_CHANNELS) - 2

    def channel(player: Player) -> int | None:
        if player.drums:
            return DRUM_CHANNEL
        turn = programs.index(player.program) % len(MELODIC_CHANNELS)
        return MELODIC_CHANNELS[turn] if is_crowded else None

    return [channel(voice.player) for voice in voices]

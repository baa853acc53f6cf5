"""Notation, to an ABC tune."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from attrs import evolve

from midiflow.errors import MidiflowError, notify, warn
from midiflow.formats.abc.escapes import escaped, field_line
from midiflow.formats.abc.fields import MODE_LABEL, REMARKS, parse_key, signature_of
from midiflow.formats.abc.writer.bar_text import BarText, VoiceWriter, written_key
from midiflow.formats.abc.writer.plain_form import with_plain_repeats
from midiflow.formats.abc.writer.spelling import (
    clef_text,
    key_text,
    length_text,
    natural_text,
    tempo_text,
)
from midiflow.formats.abc.writer.systems import body_lines
from midiflow.formats.abc.writer.voices import (
    MOST_VOICES,
    AbcVoice,
    drum_places,
    voices_of,
    with_fewer_players,
)
from midiflow.formats.options import Writing
from midiflow.music.gm import DRUM_CHANNEL, DRUMS, MELODIC_CHANNELS
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.notation.meter import meters_of
from midiflow.notation.model import Bar, Direction, Entry, Notation, Player, PlayerBar

# In quarter notes, each with what it must save to be chosen: readers are used to eighths.
_UNITS = {Fraction(1, 2): 1.0, Fraction(1): 1.5, Fraction(1, 4): 1.25}
# abc2midi delays a note by its grace notes, so each gets only this share of a quarter note.
_GRACE = Fraction(1, 64)
_FIELD_OF_LABEL = {label: field for field, label in REMARKS.items()}


def write(notation: Notation, _: Writing) -> bytes:
    """One tune, in UTF-8.

    >>> import midiflow as mf
    >>> piece = mf.load(b"song(key:'G major' [track([g4 a4/2 b4/2 f#4*2])])")
    >>> write(piece.notation(), Writing()).decode().splitlines()[-2:]
    ['K:G', 'G2 AB F4 |]']
    """
    notation = with_plain_repeats(_not_empty(notation))
    (voices, score), bars = _fewest_voices(notation), notation.bars
    unit, drums = _unit(notation), drum_places(notation.players)
    tempo, shared = _shared_directions(bars)
    texts = [_voice_text(voice, bars, shared, VoiceWriter(voice, unit, drums)) for voice in voices]
    fields, verses = _remarks(notation)
    lines = [
        "%abc-2.1",
        "X:1",
        field_line("T", notation.title),
        *fields,
        f"M:{bars[0].meter[0]}/{bars[0].meter[1]}",
        f"L:{unit / 4}",
        *([f"Q:{tempo_text(tempo, bars[0].meter)}"] if tempo else []),
        *([f"%%score {score}"] if len(voices) > 1 else []),
        *_playing_as_written(notation, unit),
        *_key_and_voices(notation, voices, drums),
        *body_lines(bars, texts),
        *verses,
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _not_empty(notation: Notation) -> Notation:
    """A tune has at least a bar's rest."""
    bars = notation.bars or (Bar(Fraction(4)),)
    players = notation.players if notation.bars else ()
    return evolve(
        notation, bars=bars, players=players or (Player(bars=(PlayerBar(),) * len(bars)),)
    )


def _fewest_voices(notation: Notation) -> tuple[list[AbcVoice], str]:
    voices, score = voices_of(notation)
    if len(voices) > MOST_VOICES:
        voices, score = voices_of(with_fewer_players(notation))
    if len(voices) > MOST_VOICES:
        notify(f"the tune has {len(voices)} voices, and abc2midi plays only {MOST_VOICES}")
    return voices, score


def _entries(notation: Notation) -> Iterator[Entry]:
    bars = (bar for player in notation.players for bar in player.bars)
    return (entry for bar in bars for one in bar.voices for entry in voice.entries)


def _unit(notation: Notation) -> Fraction:
    """The one that needs the fewest figures."""
    lengths = Counter(entry.length for entry in _entries(notation) if entry.length)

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


def _remarks(notation: Notation) -> tuple[list[str], list[str]]:
    """Fields for the header, and the lines of words that follow the tune."""
    fields, verses = [field_line("C", notation.composer)] if notation.composer else [], []
    for remark in notation.remarks:
        label, _, text = remark.partition(": ")
        if label in _FIELD_OF_LABEL:
            fields.append(field_line(_FIELD_OF_LABEL[label], text))
        elif label != MODE_LABEL:
            verses += [field_line("W", line) for line in remark.splitlines()]
    return sorted(fields, key=lambda field: field[0] != "T"), verses


def _playing_as_written(notation: Notation, unit: Fraction) -> Iterator[str]:
    """Unless told, abc2midi spreads chords, lingers on graces and fades out over hairpins."""
    if any(len(entry.heads) > 1 for entry in _entries(notation)):
        yield "%%MIDI chordattack 0"
    if any(not entry.length for entry in _entries(notation)):
        yield f"%%MIDI gracedivider {unit / _GRACE}"
    bars = (bar for player in notation.players for bar in player.bars)
    if any(one[1:3] == ("hairpin", "dim") for bar in bars for one in bar.directions):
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


def _key_and_voices(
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

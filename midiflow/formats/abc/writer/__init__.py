"""Notation, to an ABC tune."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from attrs import evolve

from midiflow.errors import MidiflowError, notify, warn
from midiflow.formats.abc.escapes import escaped, field_line
from midiflow.formats.abc.fields import MODE_LABEL, REMARKS, parse_key, signature_of
from midiflow.formats.abc.writer.bar_text import BarText, LaneWriter, lane_key
from midiflow.formats.abc.writer.lanes import (
    MOST_VOICES,
    Lane,
    drum_places,
    lanes_of,
    with_fewer_players,
)
from midiflow.formats.abc.writer.plain_form import with_plain_repeats
from midiflow.formats.abc.writer.spelling import (
    clef_text,
    key_text,
    length_text,
    natural_text,
    tempo_text,
)
from midiflow.formats.abc.writer.systems import body_lines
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
    (lanes, score), bars = _fewest_lanes(notation), notation.bars
    unit, drums = _unit(notation), drum_places(notation.players)
    tempo, shared = _shared_directions(bars)
    voices = [_lane_text(lane, bars, shared, LaneWriter(lane, unit, drums)) for lane in lanes]
    fields, verses = _remarks(notation)
    lines = [
        "%abc-2.1",
        "X:1",
        field_line("T", notation.title),
        *fields,
        f"M:{bars[0].meter[0]}/{bars[0].meter[1]}",
        f"L:{unit / 4}",
        *([f"Q:{tempo_text(tempo, bars[0].meter)}"] if tempo else []),
        *([f"%%score {score}"] if len(lanes) > 1 else []),
        *_playing_as_written(notation, unit),
        *_key_and_voices(notation, lanes, drums),
        *body_lines(bars, voices),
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


def _fewest_lanes(notation: Notation) -> tuple[list[Lane], str]:
    lanes, score = lanes_of(notation)
    if len(lanes) > MOST_VOICES:
        lanes, score = lanes_of(with_fewer_players(notation))
    if len(lanes) > MOST_VOICES:
        notify(f"the tune has {len(lanes)} voices, and abc2midi plays only {MOST_VOICES}")
    return lanes, score


def _entries(notation: Notation) -> Iterator[Entry]:
    bars = (bar for player in notation.players for bar in player.bars)
    return (entry for bar in bars for voice in bar.voices for entry in voice.entries)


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


def _lane_text(
    lane: Lane, bars: Sequence[Bar], shared: Sequence[list[Direction]], writer: LaneWriter
) -> list[BarText]:
    texts = []
    for index, (bar, meter) in enumerate(zip(bars, meters_of(bars), strict=True)):
        own = [
            one
            for one in lane.player.bars[index].directions
            if one.kind == "instrument"
            or (lane.is_first and one.kind != "clef" and one.staff == lane.staff)
        ]
        directions = shared[index] + own if lane.number == 1 else own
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
    notation: Notation, lanes: Sequence[Lane], drums: Mapping[int, Pitch]
) -> Iterator[str]:
    first = notation.bars[0]
    is_alone = len(lanes) == 1 and not lanes[0].name and lane_key(lanes[0], first) == first.key
    yield " ".join([f"K:{_opening_key(notation)}", *(_properties(lanes[0]) if is_alone else [])])
    for key, place in drums.items():
        yield f"%%MIDI drummap {natural_text(place)} {key} % {DRUMS.get(key, 'drum')}"
    for lane, channel in zip(lanes, _channels(lanes), strict=True):
        if not is_alone:
            yield " ".join([f"V:{lane.number}", *_properties(lane)])
        if (own := lane_key(lane, first)) != first.key:
            yield f"K:{'none' if lane.player.drums else key_text(own)}"
        if channel is not None:
            yield f"%%MIDI channel {channel + 1}"
        if lane.player.program is not None and (lane.player.program or not lane.player.drums):
            yield f"%%MIDI program {lane.player.program}"
        directions = (one for bar in lane.player.bars for one in bar.directions)
        if lane.is_first and any(one.kind == "chord" for one in directions):
            yield "%%MIDI gchordoff"


def _properties(lane: Lane) -> Iterator[str]:
    if name := escaped(lane.name, also='"'):
        yield f'name="{name}"'
    if lane.clefs[0] != "treble":
        yield clef_text(lane.clefs[0])
    if not lane.player.drums and (semitones := lane.player.transposition[0]):
        yield f"transpose={semitones}"


def _channels(lanes: Sequence[Lane]) -> list[int | None]:
    """abc2midi gives each voice a channel while they last. Beyond that, one program shares one."""
    programs = list(dict.fromkeys(lane.player.program for lane in lanes if not lane.player.drums))
    # It keeps two for chord symbols.
    is_crowded = len(lanes) > len(MELODIC_CHANNELS) - 2

    def channel(player: Player) -> int | None:
        if player.drums:
            return DRUM_CHANNEL
        turn = programs.index(player.program) % len(MELODIC_CHANNELS)
        return MELODIC_CHANNELS[turn] if is_crowded else None

    return [channel(lane.player) for lane in lanes]

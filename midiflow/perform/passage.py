"""Notes in real time with exact levels, and the song that they make: channels, programs, ticks."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.compile.messages import PORTS
from midiflow.edit.conversions import as_ordinary, guess_beat, in_beats, retimed, with_messages
from midiflow.music.arrays import Floats, Table, Ticks
from midiflow.music.bars import COMMON_TIME
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS, PROGRAMS
from midiflow.music.messages import (
    META,
    METER,
    PORT,
    PROGRAM,
    SYSEX,
    TEMPO,
    TEXTS,
    TRACK_NAME,
    Message,
    meter_message,
    port_message,
    tempo_message,
)
from midiflow.music.numbers import in_units
from midiflow.music.tempo import DEFAULT_TEMPO, TempoMap
from midiflow.song import tables
from midiflow.song.events import CLASSIC_DIVISION, classic_song
from midiflow.song.parts import port_changes
from midiflow.song.song import Origin, Song
from midiflow.song.state import State
from midiflow.song.tables import NOTE, Messages, is_meta, message_table
from midiflow.song.transition import restoring, state_at, transition

# Every common sample rate, millisecond and note value is a whole number of flicks.
FLICKS = 705_600_000
# What a note's `program` is when it has no number.
NO_PROGRAM, SET_BY_SONG, ECHO_OF_SONG = -1, -2, -3
# A passage's track numbers grow by this for each port further that a merge has moved them.
NEXT_PORT = 1 << 20
_MOMENTARY = (PORT, *(TEXTS[name] for name in ("text", "lyric", "marker", "cue")))
PASSAGE_NOTE = np.dtype([*NOTE.descr, ("level", "f8"), ("program", "i2")])


def flicks(seconds: Fraction) -> int:
    return in_units(seconds, FLICKS)


class Passage(NamedTuple):
    """Times are in flicks. A note's `level` is its velocity before rounding."""

    notes: Table = np.zeros(0, PASSAGE_NOTE)
    messages: Messages = message_table()
    length: int = 0

    def copies(self, offsets: Ticks, length: int) -> "Passage":
        """The passage once at each offset."""
        notes, messages = np.tile(self.notes, len(offsets)), np.tile(self.messages, len(offsets))
        for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
            table[column] += np.repeat(offsets, len(table) // max(1, len(offsets)))
        return Passage(notes, messages, length)

    def delayed(self, offset: int) -> "Passage":
        return self.copies(np.array([offset]), self.length + offset)

    def repeated(self, amount: int) -> "Passage":
        return self.copies(np.arange(amount) * self.length, self.length * amount)

    def scaled(self, levels: float | Floats) -> "Passage":
        notes = self.notes.copy()
        notes["level"] *= np.abs(levels)
        return self._replace(notes=notes)

    def trimmed(self, start: int, end: int) -> "Passage":
        begins, ends = self.notes["start"], self.notes["end"]
        notes = self.notes[(begins < end) & ((ends > start) | (begins >= start))]
        notes["early"][notes["start"] < start], notes["late"][notes["end"] > end] = 0, 0
        for column in ("start", "end"):
            notes[column] = notes[column].clip(start, end) - start
        ordered = self.messages[np.argsort(self.messages["tick"], kind="stable")]
        kept, ports = [message_table()], ordered["track"] // NEXT_PORT
        for port in sorted(set(ports.tolist())):
            own = ordered[ports == port]
            own["track"] %= NEXT_PORT
            kept.append(_messages_between(own, start, end))
            kept[-1]["track"] += port * NEXT_PORT
            kept[-1]["tick"] -= start
        return Passage(notes, np.concatenate(kept), end - start)

    def faded(self, opening: int, closing: int) -> "Passage":
        """Each note at the level that the fades have at its middle."""
        middle = (self.notes["start"] + self.notes["end"]) / 2
        rising = middle / opening if opening else 1
        falling = (self.length - middle) / closing if closing else 1
        return self.scaled(np.minimum(rising, falling).clip(1e-9, 1))


def together(passages: Sequence[Passage]) -> Passage:
    return Passage(
        np.concatenate([passage.notes for passage in [Passage(), *passages]]),
        np.concatenate([passage.messages for passage in [Passage(), *passages]]),
        max((passage.length for passage in passages), default=0),
    )


def in_turn(passages: Sequence[Passage]) -> Passage:
    if len(passages) == 1:
        return passages[0]
    notes, messages, _ = together(passages)
    ends = np.cumsum([0, *(passage.length for passage in passages)])
    for column in ("start", "end"):
        notes[column] += np.repeat(ends[:-1], [len(passage.notes) for passage in passages])
    messages["tick"] += np.repeat(ends[:-1], [len(passage.messages) for passage in passages])
    return Passage(notes, messages, int(ends[-1]))


def of_song(song: Song) -> Passage:
    """A song that states its opening tempo and meter, and leaves a player as it found it."""
    whole = in_beats(song)
    opening = whole.messages[whole.messages["tick"] == 0]
    usual = {TEMPO: tempo_message(int(whole.tempo.tempi[0])), METER: meter_message(COMMON_TIME)}
    missing = message_table(
        (0, 0, m) for kind, m in usual.items() if not is_meta(opening, kind).any()
    )
    messages = np.concatenate([missing, whole.messages, _undoing(whole, whole.end, whole.end + 1)])
    whole = evolve(whole, messages=tables.in_playing_order(messages))
    timed = retimed(whole, lambda ticks: song.tempo.time_at(ticks, FLICKS))
    notes = np.zeros(len(song), PASSAGE_NOTE)
    notes[list(NOTE.names)] = timed.notes
    notes["level"], notes["program"] = notes["velocity"], SET_BY_SONG
    return Passage(notes, timed.messages.copy(), timed.end)


def _undoing(song: Song, tick: int, stop: int) -> Messages:
    """At `tick`, what undoes all before `stop`. It goes ahead of a repeat of the same tracks."""
    messages = transition(song, state_at(song, stop), State(), tick)
    if is_meta(messages, PORT).any():
        return messages
    # A bank takes effect at the next program change.
    return messages[np.argsort(messages["status"] & 0xF0 == PROGRAM, kind="stable")]


def _messages_between(messages: Messages, start: int, end: int) -> Messages:
    """Those of a span, after what is in force at its start and before what undoes them."""
    song, ticks = Song(tables.new_notes(), messages, ()), messages["tick"]
    is_lasting = (messages["status"] == META) & ~is_meta(messages, *_MOMENTARY) & (ticks < start)
    metas = messages[is_lasting]
    metas["tick"], metas["track"][is_meta(metas, TEMPO, METER)] = start, 0
    last = {slot: row for row, slot in enumerate(metas[["track", "first"]].tolist())}
    opening = [metas[sorted(last.values())], restoring(song, start)]
    inside = messages[(ticks >= start) & (ticks < end)]
    return np.concatenate([*opening, inside, _undoing(song, end, end)])


def merged(passages: Sequence[Passage], lost: set[str]) -> Passage:
    """Each passage on channels of its own, or on further ports. The first with a tempo conducts."""
    placed, taken, conducted, port, free_port = [], set[int](), False, 0, 0
    for passage in passages:
        conducts = is_meta(passage.messages, TEMPO, METER)
        kept, ports = ~(conducts & conducted), _port_count(passage)
        notes, messages = passage.notes.copy(), passage.messages[kept]
        if not _move_channels(notes, messages, used_channels(notes, messages) & taken, taken):
            if free_port + ports > PORTS:
                lost.add("so many musics at once (they share channels)")
            else:
                notes, messages = passage.notes.copy(), passage.messages[kept]
                port, taken = free_port, set()
        notes["track"] += port * NEXT_PORT
        messages["track"] += port * NEXT_PORT
        taken |= used_channels(notes, messages)
        conducted, free_port = conducted or bool(conducts.any()), max(free_port, port + ports)
        placed.append(Passage(notes, messages, passage.length))
    return together(placed)


def _port_count(passage: Passage) -> int:
    last_track = max(table["track"].max(initial=0) for table in (passage.notes, passage.messages))
    return 1 + int(last_track) // NEXT_PORT + max(port_changes(passage.messages)[1], default=0)


def controlled_channels(messages: Messages) -> set[int]:
    status = messages["status"]
    return set(np.unique(status[status < SYSEX] & 15).tolist())


def used_channels(notes: Table, messages: Messages) -> set[int]:
    return set(np.unique(notes["channel"]).tolist()) | controlled_channels(messages)


def _move_channels(notes: Table, messages: Messages, moving: set[int], taken: set[int]) -> bool:
    """Give each `moving` channel one that is not `taken`, in place. False if they run out."""
    taken = taken | used_channels(notes, messages)
    free = [channel for channel in MELODIC_CHANNELS if channel not in taken]
    movers = sorted(moving - {DRUM_CHANNEL})
    mapping = np.arange(16, dtype=np.uint8)
    mapping[movers[: len(free)]] = free[: len(movers)]
    notes["channel"] = mapping[notes["channel"]]
    status = messages["status"]
    messages["status"] = np.where(status < SYSEX, status & 0xF0 | mapping[status & 15], status)
    return len(movers) <= len(free)


_FINE_TICKS = 960


def assemble(
    passage: Passage, songs: Sequence[Song], origins: tuple[Origin, ...], lost: set[str]
) -> Song:
    """The song of a passage that was made from `songs` and partitions. Adds to what is `lost`."""
    notes = passage.notes[passage.notes["level"] > 0]
    notes = notes[np.argsort(notes["start"], kind="stable")]
    # A level is a product of floats: the first rounding keeps a true half a half.
    notes["velocity"] = np.rint(np.round(notes["level"].clip(1, 127), 9))
    is_closing = (passage.messages["tick"] >= passage.length) & (passage.messages["status"] != META)
    messages, tracks = passage.messages[~is_closing], sum(len(song.track_ends) for song in songs)
    ports = np.flatnonzero(np.bincount(np.append(notes["track"], messages["track"]) // NEXT_PORT))
    has_ports, is_written = bool(ports.any()), notes["program"] >= NO_PROGRAM
    sent = [message_table()]
    for port in ports.tolist():
        own = notes[rows := notes["track"] // NEXT_PORT == port]
        sent.append(_separate(own, messages[messages["track"] // NEXT_PORT == port], lost))
        # Partitions follow the songs' tracks: in one track, or with ports in one for each channel.
        spread = 1 + own["channel"].astype(int) if has_ports else 0
        own["track"] = np.where(is_written[rows], port * NEXT_PORT + tracks + spread, own["track"])
        sent.append(_program_changes(own[is_written[rows]]))
        notes[rows] = own
    notes, messages = notes[list(NOTE.names or ())].astype(NOTE), np.concatenate(sent)
    messages["track"][is_meta(messages, TEMPO, METER)] = 0
    tracks += bool(is_written.any() or not songs)
    if has_ports:
        messages, tracks = _with_ports(notes, messages)
    ends = tables.last_ticks(notes, messages, [passage.length] * tracks)
    timed = Song(notes, tables.in_playing_order(messages), ends, origins=origins)
    if songs:
        return _in_bars(timed, songs[0].division * -(-_FINE_TICKS // songs[0].division))
    if has_ports:
        return _with_names(_on_a_beat(timed))
    if len(messages):
        return _with_names(as_ordinary(evolve(_on_a_beat(timed), format=0), 1))
    in_milliseconds = retimed(timed, lambda time: time / (FLICKS // 1000))
    song = classic_song(in_milliseconds.notes, CLASSIC_DIVISION, in_milliseconds.end)
    return evolve(song, origins=origins)


def _with_ports(notes: Table, messages: Messages) -> tuple[Messages, int]:
    """Number the tracks in place. Returns the messages with each track's port, and the count."""
    numbers = np.unique(np.concatenate([[0], notes["track"], messages["track"]]))
    for row, port in zip(*port_changes(messages), strict=True):
        messages["data"][row] = bytes([port + messages["track"][row] // NEXT_PORT])
    for table in (notes, messages):
        table["track"] = np.searchsorted(numbers, table["track"])
    opening = message_table(
        (0, track, port_message(port)) for track, port in enumerate((numbers // NEXT_PORT).tolist())
    )
    return np.concatenate([opening, messages]), len(numbers)


def _separate(notes: Table, messages: Messages, lost: set[str]) -> Messages:
    """Move notes, in place, off a channel where their key sounds or another program starts."""
    movable = np.flatnonzero((notes["program"] != SET_BY_SONG) & (notes["channel"] != DRUM_CHANNEL))
    if not len(movable):
        return messages
    used = used_channels(notes, messages)
    free = [channel for channel in MELODIC_CHANNELS if channel not in used]
    choices = {channel: [channel] for channel in used}
    sounding: dict[tuple[int, int], tuple[int, int]] = {}  # by channel and key: start and end
    struck: dict[int, tuple[int, int]] = {}  # by channel: the last start and its program
    channels = []

    def is_clear(channel: int, start: int, end: int, key: int, program: int) -> bool:
        span, (time, playing) = sounding.get((channel, key), (0, 0)), struck.get(channel, (-1, 0))
        is_key_free = span[1] <= start or span == (start, end)
        return is_key_free and (time < start or playing == program)

    columns = notes[["start", "end", "key", "channel", "program"]]
    for start, end, key, own, program in columns.tolist():
        channel = own
        if program != SET_BY_SONG and own != DRUM_CHANNEL:
            for channel in choices[own]:
                if is_clear(channel, start, end, key, program):
                    break
            else:
                channel = free.pop(0) if free else own
                if channel == own:
                    lost.add("so many notes of one key at once (some are cut short)")
                else:
                    choices[own].append(channel)
        sounding[channel, key] = start, max(end, sounding.get((channel, key), (0, 0))[1])
        struck[channel] = start, program
        channels.append(channel)
    notes["channel"] = channels
    clones = [messages]
    for own, spares in choices.items():
        for spare in spares[1:]:
            clones.append(messages[(messages["status"] < SYSEX) & (messages["status"] & 15 == own)])
            clones[-1]["status"] = clones[-1]["status"] & 0xF0 | spare
    return np.concatenate(clones)


def _program_changes(notes: Table) -> Messages:
    notes = notes[np.argsort(notes["channel"], kind="stable")]
    opens = np.diff(notes["channel"].astype(int), prepend=-1) != 0
    before = np.where(opens, NO_PROGRAM, np.roll(notes["program"], 1))
    changes = notes[notes["program"] != before][["start", "track", "channel", "program"]].tolist()
    return message_table(
        (start, track, Message(PROGRAM | channel, max(program, 0)))
        for start, track, channel, program in changes
    )


def _on_a_beat(timed: Song) -> Song:
    """Ticks at the tempo that the notes suggest. A tick is a millisecond wherever that fits."""
    beat = guess_beat(timed.notes["start"], FLICKS) / FLICKS
    tempo = round(beat * 1e6)
    division = tempo // 1000 if tempo % 1000 == 0 else _FINE_TICKS
    in_ticks = retimed(timed, lambda time: TempoMap(division, [(0, tempo)]).tick_at(time, FLICKS))
    opening = message_table([(0, 0, tempo_message(tempo)), (0, 0, meter_message(COMMON_TIME))])
    return with_messages(evolve(in_ticks, division=division), opening)


def _with_names(song: Song) -> Song:
    """Name each track after its first instrument."""
    changes = song.messages[song.messages["status"] & 0xF0 == PROGRAM][::-1]
    names = {track: PROGRAMS[program] for track, program in changes[["track", "first"]].tolist()}
    titles = [
        (0, track, Message(META, TRACK_NAME, 0, name.replace("_", " ").capitalize().encode()))
        for track, name in names.items()
    ]
    return with_messages(song, message_table(titles))


def _in_bars(timed: Song, division: int) -> Song:
    """Ticks under the tempo messages that the passage's songs brought along."""
    changes, elapsed = [(0, DEFAULT_TEMPO)], 0.0
    for time, tempo in zip(timed.tempo.ticks.tolist(), timed.tempo.tempi.tolist(), strict=True):
        tick, before = changes[-1]
        steps = round((time / FLICKS - elapsed) * 1e6 * division / before)
        elapsed += steps * before / division / 1e6
        changes.append((tick + max(0, steps), int(tempo)))
    tempo_map = TempoMap(division, changes)
    song = evolve(retimed(timed, lambda time: tempo_map.tick_at(time, FLICKS)), division=division)
    renames = is_meta(song.messages, TRACK_NAME)
    _, firsts = np.unique(song.messages["track"][renames], return_index=True)
    renames[np.flatnonzero(renames)[firsts]] = False
    tempi = message_table((tick, 0, tempo_message(tempo)) for tick, tempo in dict(changes).items())
    return with_messages(song, tempi, dropped=renames | is_meta(song.messages, TEMPO))

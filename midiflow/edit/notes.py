"""Edits that leave notes where they are: their pitch, their velocity and their instrument."""

from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import as_ordinary
from midiflow.edit.tracks import Selection, everything
from midiflow.errors import MidiflowError, counted, notify, quoted, suggestion, warn
from midiflow.music import messages as midi
from midiflow.music.arrays import Integers, Mask
from midiflow.music.gm import KITS, MELODIC_CHANNELS, PROGRAM_NUMBERS, find_program
from midiflow.music.messages import CHANNELS
from midiflow.music.numbers import in_range
from midiflow.music.pitch import decode_key, key_name
from midiflow.song import tables
from midiflow.song.heard import heard_parts, manager_parts, message_parts
from midiflow.song.order import messages_before
from midiflow.song.parts import is_control, resets
from midiflow.song.song import Song
from midiflow.song.state import BANKS

_FAR = 1200  # semitones: whole octaves, and past every key


def transpose(
    song: Song, semitones: int, only: Selection | None = None, fold: bool = False
) -> Song:
    """Move every note but the drums, with the key signatures and the messages that name a key."""
    only = only or everything(song)
    notes, messages = song.notes.copy(), song.messages.copy()
    steps = semitones if abs(semitones) < _FAR else semitones % 12 + _FAR * np.sign(semitones)
    moves = only.notes(song) & ~song.drums
    keys = notes["key"] + steps * moves.astype(int)
    notes["key"] = _within_range(keys)
    if len(outside := np.flatnonzero(notes["key"] != keys)) and not fold:
        note = song.notes[outside[0]]
        raise MidiflowError(
            f"event {outside[0] + 1}, {key_name(int(note['key']))} at"
            f" {song.tempo.time_at(note['start'], 1000):.12g} ms, would become note"
            f" {quoted(int(note['key']) + semitones)}, outside 0 to 127;"
            " `fold=True` moves it by octaves"
        )
    if len(outside):
        notify(f"moved {counted(len(outside), 'note')} by octaves, to stay within 0 to 127")
    follows = _follows_notes(song, only, moves)
    for column, names_a_key in (
        ("first", np.isin(messages["status"] & 0xF0, (midi.NOTE_OFF, midi.KEY_PRESSURE))),
        ("second", is_control(messages, midi.PORTAMENTO_FROM)),
    ):
        rows = names_a_key & follows
        messages[column][rows] = _within_range(messages[column][rows].astype(int) + steps)
    _move_signatures(messages, _own_signatures(song, only, moves), semitones)
    return evolve(song, notes=notes, messages=messages)


def _within_range(keys: Integers) -> Integers:
    """Each key, or the nearest octave of it from 0 to 127."""
    return np.where(keys < 0, keys % 12, np.where(keys > 127, 127 - (127 - keys) % 12, keys))


def _follows_notes(song: Song, only: Selection, moves: Mask) -> Mask:
    """The messages of the chosen tracks, and those to a channel all of whose notes move."""
    wholly_moved = np.setdiff1d(song.parts[moves], song.parts[~moves])
    is_wholly_moved = np.isin(message_parts(song), wholly_moved)
    return np.asarray((only.messages(song) | is_wholly_moved) & ~song.message_drums)


def _own_signatures(song: Song, only: Selection, moves: Mask) -> Mask:
    """All key signatures if all pitches move. Else the moved tracks' own, not the song's."""
    is_key, tracks = tables.is_meta(song.messages, midi.KEY), song.messages["track"]
    if (moves | song.drums).all():
        return is_key
    is_a_parts = tracks > tracks[is_key].min(initial=len(song.track_ends))
    return np.asarray(is_key & is_a_parts & only.whole_tracks(song)[tracks])


def _move_signatures(messages: tables.Messages, which: Mask, semitones: int) -> None:
    for row in np.flatnonzero(which):
        if key := decode_key(messages["data"][row]):
            messages["data"][row] = key.transposed(semitones).data


_KITS = {name: program for program, name in KITS.items()}


def scale_velocity(song: Song, factor: Fraction, only: Selection) -> Song:
    """Multiply velocities, within 1 to 127."""
    notes, chosen = song.notes.copy(), only.notes(song)
    scaled = np.floor(notes["velocity"][chosen] * float(min(factor, Fraction(127))) + 0.5)
    notes["velocity"][chosen] = scaled.clip(1, 127)
    if count := int((scaled > 127).sum()):
        notify(f"{counted(count, 'note')} stopped at velocity 127, the most that MIDI has")
    return evolve(song, notes=notes)


def as_program(instrument: str | int) -> tuple[int, bool]:
    """The program of a General MIDI name or number, and whether it is a drum kit."""
    name = str(instrument).strip()
    if name.isascii() and name.isdigit() and len(name) < 10:
        in_range("a program", int(name), 0, 127)
        return int(name), False
    if name.lower() in _KITS:
        return _KITS[name.lower()], True
    if (program := find_program(name)) is None:
        near = suggestion(name, [*PROGRAM_NUMBERS, *_KITS], 3)
        raise MidiflowError(f"{quoted(name)} is no General MIDI instrument or drum kit{near}")
    return program, False


def set_program(song: Song, instrument: str | int, only: Selection) -> Song:
    """Give the pitched notes an instrument, or the drums a kit, from start to end."""
    program, is_kit = as_program(instrument)
    chosen = only.notes(song) & (song.drums == is_kit)
    if not chosen.any():
        kits = "" if is_kit or not only.notes(song).any() else f"; the kits are {', '.join(_KITS)}"
        notify(
            f"{quoted(instrument)} has no {'drums' if is_kit else 'pitched notes'} to play{kits}"
        )
        return song
    if song.classic:
        song = as_ordinary(song, song.format)
    song = _apart(song, chosen, is_kit)
    parts = np.union1d(song.parts[chosen], manager_parts(song)[chosen])
    messages, status = song.messages, song.messages["status"]
    is_choice = (status & 0xF0 == midi.PROGRAM) | is_control(messages, *(() if is_kit else BANKS))
    is_choice &= np.isin(message_parts(song), parts)
    added = tables.message_table(
        (tick, track, midi.Message(midi.PROGRAM | channel, program))
        for tick, track, channel in _openings(song, chosen)
    )
    messages = tables.in_playing_order(np.concatenate([messages[~is_choice], added]))
    return _without_timbres(evolve(song, messages=messages), chosen)


def _openings(song: Song, chosen: Mask) -> list[tuple[int, int, int]]:
    """The (tick, track, channel) at which to set up each part, at first and after each reset."""
    rows, sent = resets(song.messages), messages_before(song.notes, song.messages)
    if song.drums[chosen].all():  # a kit is chosen after its bank
        rows = np.union1d(rows, np.flatnonzero(is_control(song.messages, *BANKS)))
    eras = tables.Marks(song.message_ports[rows], rows).before(song.ports, sent)
    order = np.lexsort((song.notes["track"], song.notes["start"]))
    order = order[chosen[order]]
    firsts = order[
        np.unique(song.parts[order] * (len(rows) + 1) + eras[order], return_index=True)[1]
    ]
    openings = []
    for note, era in zip(song.notes[firsts], eras[firsts].tolist(), strict=True):
        start, track, channel = note[["start", "track", "channel"]].item()
        tick, sender = (0, 0) if era < 0 else song.messages[["tick", "track"]][rows[era]].item()
        is_ported = song.message_ports[song.messages["track"] == track].any()
        begins = song.track_ends[track - 1] if song.format == 2 and track else 0
        tick = max(begins, tick + (sender > track))
        openings.append((start if is_ported else tick, track, channel))
    return openings


def _apart(song: Song, chosen: Mask, is_kit: bool) -> Song:
    """The chosen notes on channels that no others use, with copies of their controllers."""
    notes, copies, used = song.notes.copy(), [], set(heard_parts(song))
    addressed = message_parts(song)
    dropped = np.zeros(len(addressed), bool)
    for part in np.intersect1d(song.parts[chosen], song.parts[~chosen]).tolist():
        port, channel = divmod(part, CHANNELS)
        free = [n for n in MELODIC_CHANNELS if port * CHANNELS + n not in used]
        if is_kit or not free:
            warn(f"other tracks share channel {channel}, and so they get that instrument too")
            continue
        used.add(port * CHANNELS + free[0])
        dropped |= addressed == port * CHANNELS + free[0]
        notes["channel"][chosen & (song.parts == part)] = free[0]
        copies.append(song.messages[addressed == part])
        copies[-1]["status"] = copies[-1]["status"] & 0xF0 | free[0]
    messages = tables.in_playing_order(np.concatenate([song.messages[~dropped], *copies]))
    return evolve(song, notes=notes, messages=messages)


def _without_timbres(song: Song, chosen: Mask) -> Song:
    """A score's own instruments give way to the program."""
    notes = song.notes.copy()
    notes["ahead"][chosen] = 0
    rows = np.flatnonzero(chosen & (notes["origin"] >= 0))
    used, turns = np.unique(notes["origin"][rows], return_inverse=True)
    notes["origin"][rows] = len(song.origins) + turns
    plain = tuple(song.origins[index]._replace(instrument=None) for index in used.tolist())
    ends = tables.last_ticks(notes, song.messages, song.track_ends)
    return evolve(song, notes=notes, origins=song.origins + plain, track_ends=ends)

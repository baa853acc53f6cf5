"""To and from the objects of mido and pretty_midi, by way of MIDI bytes."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from io import BytesIO
from typing import Any

import numpy as np
from attrs import evolve

from midiflow.api.functions import to_song
from midiflow.edit.conversions import in_beats
from midiflow.errors import MidiflowError, counted, unheard, warn
from midiflow.formats.midi.reader import decode_midi
from midiflow.formats.midi.writer import encode_midi
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import KEY, META, METER, SYSEX, TEMPO
from midiflow.piece import Piece
from midiflow.song.events import Events
from midiflow.song.song import Song
from midiflow.song.tables import in_playing_order, is_meta, message_rows

# mido drops the time before a meta event that it does not know, so one travels as sequencer data.
_SEQUENCER_DATA, _STAND_IN = 0x7F, b"\x7dmidiflow: unknown meta event"


def to_mido(music: Events | Piece) -> Any:
    """A `mido.MidiFile`. Messages that mido refuses are left out, with a warning.

    >>> to_mido([(60, 0, 450, 120, 0)]).length
    0.45
    """
    import mido

    song = _readable_by_mido(to_song(music))
    data = encode_midi(song)
    try:
        midi_file = mido.MidiFile(file=BytesIO(data), charset=song.encoding)
    except UnicodeError:  # its texts are in several encodings; Latin-1 keeps their bytes
        midi_file = mido.MidiFile(file=BytesIO(data))
    for track in midi_file.tracks:
        for index, message in enumerate(track):
            if message.type == "sequencer_specific" and bytes(message.data).startswith(_STAND_IN):
                kind, *content = message.data[len(_STAND_IN) :]
                track[index] = mido.UnknownMetaMessage(kind, content, message.time)
    return midi_file


def from_mido(midi_file: Any) -> Song:
    """The song of a `mido.MidiFile`.

    >>> list(from_mido(to_mido([(60, 0, 450, 120, 0)])))
    [Event(note=60, date=0, duration=450, velocity=120, channel=0)]
    """
    return _written(midi_file, "mido.MidiFile", "charset", lambda own, file: own.save(file=file))


def to_pretty_midi(music: Events | Piece) -> Any:
    """A `pretty_midi.PrettyMIDI`, which keeps notes, programs, controllers, bends and lyrics.

    >>> to_pretty_midi([(60, 0, 450, 120, 0)]).instruments[0].notes[0].pitch
    60
    """
    import pretty_midi

    # pretty_midi knows neither frames nor format 2, and looks for the tempo in the first track.
    song = in_beats(to_song(music))
    messages = song.messages.copy()
    messages["track"][is_meta(messages, TEMPO, METER, KEY)] = 0
    ends = (song.end, *song.track_ends[1:])
    midi_file = to_mido(evolve(song, messages=in_playing_order(messages), track_ends=ends))
    try:
        converted = pretty_midi.PrettyMIDI(mido_object=midi_file, charset=midi_file.charset)
    except (ValueError, ZeroDivisionError) as error:
        raise MidiflowError(f"pretty_midi cannot hold this song: {error}") from None
    kept = Counter(
        (note.pitch, converted.time_to_tick(note.start), converted.time_to_tick(note.end))
        for part in converted.instruments
        for note in part.notes
    )
    with unheard():  # `to_mido` has given the writer's warnings
        written = decode_midi(encode_midi(song))
    _mark_drums(converted, written)
    ours = Counter(written.notes[["key", "start", "end"]].tolist())
    if changed := (ours - kept).total():
        warn(
            f"pretty_midi drops or shortens {counted(changed, 'note')} of length 0 or overlapping"
            " their own key"
        )
    return converted


def _mark_drums(converted: Any, song: Song) -> None:
    """pretty_midi goes by the channel alone, where the song's set-up may say otherwise."""
    moved = song.notes[song.drums != (song.notes["channel"] == DRUM_CHANNEL)]
    on_drum_channel = (moved["channel"] == DRUM_CHANNEL).tolist()
    mistaken = set(zip(on_drum_channel, moved[["key", "start"]].tolist(), strict=True))
    for part in converted.instruments if mistaken else ():
        strikes = ((note.pitch, converted.time_to_tick(note.start)) for note in part.notes)
        part.is_drum ^= all((part.is_drum, strike) in mistaken for strike in strikes)


def from_pretty_midi(pretty: Any) -> Song:
    """The song of a `pretty_midi.PrettyMIDI`, at its own resolution.

    >>> len(from_pretty_midi(to_pretty_midi([(60, 0, 450, 120, 0)])))
    1
    """
    return _written(pretty, "pretty_midi.PrettyMIDI", "_charset", lambda own, file: own.write(file))


def _written(given: Any, kind: str, charset: str, write: Callable[[Any, BytesIO], None]) -> Song:
    """The song that another library writes, in UTF-8 if its own `charset` lacks a character."""
    if not hasattr(given, charset):
        raise MidiflowError(f"expected a {kind}, not {type(given).__name__}")
    try:
        try:
            write(given, file := BytesIO())
        except UnicodeEncodeError:
            setattr(given := copy(given), charset, "utf-8")
            write(given, file := BytesIO())
    except ValueError as error:
        raise MidiflowError(f"this {kind} cannot be written: {error}") from None
    return decode_midi(file.getvalue())


def _readable_by_mido(song: Song) -> Song:
    from mido.midifiles.meta import KeySignatureError, build_meta_message

    messages, refused = song.messages.copy(), np.zeros(len(song.messages), bool)
    for index, (_, _, (status, kind, _, data)) in enumerate(message_rows(song.messages)):
        if status == META:
            try:
                if build_meta_message(kind, list(data)).type == "unknown_meta":
                    messages["first"][index] = _SEQUENCER_DATA
                    messages["data"][index] = _STAND_IN + bytes([kind]) + data
            except (KeySignatureError, LookupError, ValueError):
                refused[index] = True
        elif status >= SYSEX:
            refused[index] = not data.removeprefix(b"\xf0").removesuffix(b"\xf7").isascii()
    if refused.any():
        warn(f"left out {counted(int(refused.sum()), 'malformed message')} that mido refuses")
    return evolve(song, messages=messages[~refused])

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
from midiflow.music.messages import KEY, META, METER, SYSEX, TEMPO
from midiflow.piece import Piece
from midiflow.song.events import Events
from midiflow.song.song import Song, in_playing_order, is_meta, message_rows


def to_mido(music: Events | Piece) -> Any:
    """A `mido.MidiFile`. Messages that mido refuses are left out, with a warning."""
    import mido

    song = _readable_by_mido(to_song(music))
    data = encode_midi(song)
    try:
        return mido.MidiFile(file=BytesIO(data), charset=song.encoding)
    except UnicodeError:  # its texts are in several encodings; Latin-1 keeps their bytes
        return mido.MidiFile(file=BytesIO(data))


def from_mido(midi_file: Any) -> Song:
    """The song of a `mido.MidiFile`."""
    return _written(midi_file, "mido.MidiFile", "charset", lambda own, file: own.save(file=file))


def to_pretty_midi(music: Events | Piece) -> Any:
    """A `pretty_midi.PrettyMIDI`, which keeps notes, programs, controllers, bends and lyrics."""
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
        ours = Counter(decode_midi(encode_midi(song)).notes[["key", "start", "end"]].tolist())
    if changed := (ours - kept).total():
        warn(
            f"pretty_midi drops or shortens {counted(changed, 'note')} of length 0 or overlapping"
            " their own key"
        )
    return converted


def from_pretty_midi(pretty: Any) -> Song:
    """The song of a `pretty_midi.PrettyMIDI`, at its own resolution."""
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

    refused = np.zeros(len(song.messages), bool)
    for index, (_, _, (status, kind, _, data)) in enumerate(message_rows(song.messages)):
        if status == META:
            try:
                build_meta_message(kind, list(data))
            except (KeySignatureError, LookupError, ValueError):
                refused[index] = True
        elif status >= SYSEX:
            refused[index] = not data.removeprefix(b"\xf0").removesuffix(b"\xf7").isascii()
    if refused.any():
        warn(f"left out {counted(int(refused.sum()), 'malformed message')} that mido refuses")
    return evolve(song, messages=song.messages[~refused])

"""A song, to the text of a score, which is read back before anyone gets it."""

import textwrap

import numpy as np

from midiflow.compile.arrange import arrange
from midiflow.decompile.plain import plain_music
from midiflow.decompile.song import transcribe
from midiflow.edit.conversions import on_its_beat
from midiflow.errors import MidiflowError, Source, printable, unheard
from midiflow.formats.oz.boxes import WIDTH
from midiflow.formats.oz.evaluate import evaluate
from midiflow.formats.oz.parser import Parser
from midiflow.formats.oz.printer import print_score
from midiflow.formats.oz.reader import Reader
from midiflow.music.messages import META, SYSEX
from midiflow.score.arrangement import Arrangement
from midiflow.song.overview import headline
from midiflow.song.song import Song, message_rows, split_by

_NOTE_COLUMNS = ["start", "end", "channel", "key", "velocity", "release", "ahead"]


def exact_score(song: Song) -> str:
    """A score that exports as this very song. A track that does not is spelt more literally."""
    song = on_its_beat(song) if song.classic else song
    literal: set[int] = set()
    for _ in range(2):
        text = print_score([transcribe(song, literal)], _heading(song))
        if not (literal := _differing_tracks(song, _read_back(text))):
            return text
    raise MidiflowError(f"track {min(literal) + 1} cannot be written exactly as a score")


def plain_score(song: Song) -> str:
    return print_score(plain_music(song), _heading(song))


def _heading(song: Song) -> str:
    """Nothing here may depend on the file's name, or an import of the export would differ."""
    title = printable(" ".join(next(iter(song.track_names), "").split()))[:60]
    return textwrap.fill(f"{title}: {headline(song)}" if title else headline(song), WIDTH - 2)


def _read_back(text: str) -> Song:
    with unheard():
        (written,) = Reader().nodes(evaluate(Parser(Source(text, "<import>")).score))
        assert isinstance(written, Arrangement)
        return arrange(written)


def _differing_tracks(song: Song, other: Song) -> set[int]:
    ours, theirs = _tracks(song), _tracks(other)
    if len(ours) != len(theirs):
        return set(range(len(ours) or 1))
    return {number for number, track in enumerate(ours) if track != theirs[number]}


def _tracks(song: Song) -> list[object]:
    """Each track's content. At one tick, order counts within a channel, a meta type or SysEx."""
    notes, messages = split_by(song.notes, "track"), split_by(song.messages, "track")
    tracks: list[object] = []
    for number, end in enumerate(song.track_ends):
        own = notes.get(number, song.notes[:0])
        own = own[np.lexsort([own[name] for name in _NOTE_COLUMNS])]
        rows = sorted(
            message_rows(messages.get(number, song.messages[:0])),
            key=lambda row: (row[0], _stream(row[2].status, row[2].first)),
        )
        tracks.append((end, own[_NOTE_COLUMNS].tolist(), rows))
    return tracks


def _stream(status: int, first: int) -> int:
    return status & 15 if status < SYSEX else 256 + first if status == META else SYSEX

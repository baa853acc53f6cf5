"""A music, to a song: what its filters do to sound, done to notes."""

from fractions import Fraction

import numpy as np

from midiflow.bounds import check_length
from midiflow.compile import sounding as stage
from midiflow.compile.walk import lay_out
from midiflow.edit.conversions import in_beats
from midiflow.edit.joining import concatenate
from midiflow.errors import quoted, suggestion, warn
from midiflow.music.gm import PROGRAM_NUMBERS
from midiflow.music.numbers import ZERO
from midiflow.music.units import RATE, float_beats, rounded
from midiflow.perform.passage import (
    ECHO_OF_SONG,
    FLICKS,
    NO_PROGRAM,
    PASSAGE_NOTE,
    SET_BY_SONG,
    Passage,
    assemble,
    controlled_channels,
    flicks,
    in_turn,
    merged,
    of_song,
    together,
)
from midiflow.perform.simplify import WaveSeconds, simplify
from midiflow.score import musics
from midiflow.score.partition import Node, Nodes, Repeat, Written
from midiflow.song.song import Origin, Song


def perform(music: Written, wave_seconds: WaveSeconds) -> Song:
    """The song of a music, with one warning for all that MIDI cannot carry.

    >>> [event.date for event in perform([Repeat(2, ["c"])], lambda wave: ZERO)]
    [0, 1000]
    """
    simple, seconds = simplify(music, wave_seconds)
    check_length(seconds)
    performer = _Performer(wave_seconds)
    songs = [part.song for part in simple if isinstance(part, musics.Recording)]
    if songs and len(songs) == len(simple):
        song = concatenate(songs)
    else:
        passage = performer.music(simple)
        song = assemble(passage, performer.songs, tuple(performer.origins), performer.lost)
    for instrument, envelope in {(origin.instrument, origin.envelope) for origin in song.origins}:
        if instrument not in (None, "none", "sine") and stage.midi_program(instrument) is None:
            near = suggestion(str(instrument), PROGRAM_NUMBERS, cutoff=0.8)
            performer.lost.add(f"the instrument {quoted(instrument)}{near}")
        if envelope and envelope.values:
            performer.lost.add("envelopes")
    if performer.lost:
        warn(f"MIDI cannot carry {', '.join(sorted(performer.lost))}")
    return song


class _Performer:
    def __init__(self, wave_seconds: WaveSeconds) -> None:
        self._wave_seconds = wave_seconds
        self._known: dict[int, Passage] = {}
        self.origins: list[Origin] = []
        self.songs: list[Song] = []
        self.lost: set[str] = set()

    def music(self, music: Nodes) -> Passage:
        for part in music:
            if id(part) not in self._known:
                self._known[id(part)] = self._part(part)
        return in_turn([self._known[id(part)] for part in music])

    def _part(self, part: Node) -> Passage:
        match part:
            case musics.Partition():
                return self._partition(part)
            case musics.Recording():
                return self._song(part.song)
            case musics.Wave():
                self.lost.add("wave (left as a gap)")
                return Passage(length=flicks(self._wave_seconds(part)))
            case musics.Samples():
                self.lost.add("samples (left as a gap)")
                return Passage(length=flicks(Fraction(len(part.values), RATE)))
            case musics.Merge():
                loudest = max((abs(level) for level, _ in part.layers), default=ZERO) or 1
                layers = [
                    self.music(music).scaled(float(level / loudest)) for level, music in part.layers
                ]
                return merged(layers, self.lost)
            case musics.Crossfade():
                return self._crossfade(part)
            case Repeat():
                return self.music(part.body).repeated(part.amount)
        assert isinstance(part, musics.Filter)
        return self._filtered(part, self.music(part.music))

    def _partition(self, part: musics.Partition) -> Passage:
        layout = lay_out(part.body)
        played = stage.sounding(layout, stage.Resolution(FLICKS))
        keys = stage.midi_keys(layout, played["key"], np.ones(len(played), bool))
        origins = stage.origins(layout)
        for row in np.flatnonzero(keys != played["key"]).tolist():
            self.lost.add("notes outside 0 to 127 (moved by octaves)")
            origins[row] = origins[row]._replace(unfolded_key=int(played["key"][row]))
        if len(played):
            last = played["end"].argmax()
            check_length(int(played["end"][last]) // FLICKS, layout.notes[last].place)
        programs = [stage.midi_program(one.style.instrument) for one in layout.note_styles]
        notes = np.zeros(len(played), PASSAGE_NOTE)
        notes[["start", "end", "release"]] = played[["start", "end", "release"]]
        notes["level"] = played["velocity"]
        notes["key"], notes["channel"] = keys, played["channel"].clip(0)
        notes["origin"] = len(self.origins) + np.arange(len(notes))
        numbers = np.array(
            [NO_PROGRAM if program is None else program for program in programs], int
        )
        notes["program"] = numbers[layout.style_index]
        self.origins += origins
        in_order = np.argsort(float_beats(layout.onsets), kind="stable")
        return Passage(notes[in_order], length=rounded(layout.length, FLICKS))

    def _song(self, song: Song) -> Passage:
        notes, messages, length = of_song(song)
        notes["origin"] += len(self.origins) * (notes["origin"] >= 0)
        self.origins += song.origins
        if song.classic:  # it has no bars or tracks to keep
            return Passage(notes, length=length)
        tracks_before = sum(len(earlier.track_ends) for earlier in self.songs)
        notes["track"] += tracks_before
        messages["track"] += tracks_before
        self.songs.append(in_beats(song))
        return Passage(notes, messages, length)

    def _crossfade(self, part: musics.Crossfade) -> Passage:
        first, second = self.music(part.first), self.music(part.second)
        overlap = min(flicks(part.seconds), first.length, second.length)
        passages = [
            first.faded(0, overlap),
            second.faded(overlap, 0).delayed(first.length - overlap),
        ]
        has_controllers = controlled_channels(first.messages) | controlled_channels(second.messages)
        return merged(passages, self.lost) if has_controllers else together(passages)

    def _filtered(self, part: musics.Filter, passage: Passage) -> Passage:
        match part:
            case musics.Loop():
                length = flicks(part.duration)
                passes = -(-length // passage.length) if passage.length else 0
                return passage.repeated(passes).trimmed(0, length)
            case musics.Cut():
                check_length(abs(part.start))
                return passage.trimmed(flicks(part.start), flicks(part.finish))
            case musics.Echo():
                return _echo(passage, flicks(part.delay * part.repeat), part)
            case musics.Fade():
                fades = flicks(part.start), flicks(part.finish)
                return passage.faded(*fades) if passage.length > sum(fades) else passage
            case musics.Reverse():
                return self._reversed(passage)
            case musics.Gain():
                return passage.scaled(float(part.factor))
            case musics.Normalize():
                return passage.scaled(
                    127 * float(part.peak) / (passage.notes["level"].max(initial=0) or 1)
                )
        self.lost.add(type(part).__name__.lower())
        return passage._replace(length=flicks(part.length(Fraction(passage.length, FLICKS))))

    def _reversed(self, passage: Passage) -> Passage:
        notes, ticks = passage.notes.copy(), passage.messages["tick"]
        length = max(passage.length, int(notes["end"].max(initial=0)))
        notes["start"] = length - passage.notes["end"]
        notes["end"] = length - passage.notes["start"]
        notes["early"] = notes["late"] = 0
        # Only the setting-up before the first note, and its undoing, still mean anything.
        setup = ticks <= passage.notes["start"].min(initial=passage.length)
        if (~setup & (ticks < passage.length)).any():
            self.lost.add("reversed controllers and text")
        messages = passage.messages[setup | (ticks >= passage.length)]
        messages["tick"] = np.where(messages["tick"] < passage.length, 0, length)
        return Passage(notes, messages, length)


def _echo(passage: Passage, last_delay: int, echo: musics.Echo) -> Passage:
    numbers = np.arange(1, echo.repeat + 1)
    offsets = np.rint(numbers * (last_delay / max(1, echo.repeat))).astype(np.int64)
    copies = Passage(passage.notes).copies(offsets, passage.length + last_delay)
    copies.notes["early"] = copies.notes["late"] = 0
    copies.notes["program"][copies.notes["program"] == SET_BY_SONG] = ECHO_OF_SONG
    with np.errstate(over="ignore"):
        levels = np.minimum(abs(float(echo.decay)) ** numbers, 1000)
    # The song's closing messages wait for the last echo.
    messages = passage.messages.copy()
    messages["tick"][messages["tick"] == passage.length] += last_delay
    echoes = copies.scaled(np.repeat(levels, len(passage.notes)))
    return together([passage._replace(messages=messages), echoes])

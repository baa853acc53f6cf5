"""A music, to a song: what its filters do to sound, done to notes."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from midiflow.bounds import check_length
from midiflow.convert.arrange import midi_key, midi_program
from midiflow.convert.channels import controlled_channels, move_channels, used_channels
from midiflow.convert.joining import concatenate, self_contained
from midiflow.convert.mastering import master
from midiflow.convert.reshape import in_beats, retimed
from midiflow.convert.resolve import WaveSeconds, resolve
from midiflow.convert.take import (
    ECHO_OF_SONG,
    FLICKS,
    NO_PROGRAM,
    SET_BY_SONG,
    TAKE_NOTE,
    Take,
    flicks,
    in_turn,
    together,
)
from midiflow.errors import quoted, suggestion, warn
from midiflow.model import music as parts
from midiflow.model.gm import DRUM_CHANNEL, PROGRAM_NUMBERS
from midiflow.model.numbers import ZERO
from midiflow.model.partition import Node, Nodes, Note, Repeat, Written, notes_of
from midiflow.model.settings import METER, TEMPO
from midiflow.model.song import DEFAULT_RELEASE, NOTE, Song, is_meta
from midiflow.model.style import sounding_span
from midiflow.model.timed import partition_to_timed_list


def perform(music: Written, wave_seconds: WaveSeconds) -> Song:
    """The song of a music, with one warning for all that MIDI cannot carry."""
    resolved, seconds = resolve(music, wave_seconds)
    check_length(seconds)
    performer = _Performer(wave_seconds)
    songs = [part.song for part in resolved if isinstance(part, parts.Recording)]
    if songs and len(songs) == len(resolved):
        song = concatenate(songs)
    else:
        take = performer.music(resolved)
        song = master(take, performer.songs, tuple(performer.origins), performer.lost)
    for style in {origin.style for origin in song.origins}:
        if (
            style.instrument not in (None, "none", "sine")
            and midi_program(style.instrument) is None
        ):
            near = suggestion(str(style.instrument), PROGRAM_NUMBERS, cutoff=0.8)
            performer.lost.add(f"the instrument {quoted(style.instrument)}{near}")
        if style.envelope and style.envelope.values:
            performer.lost.add("envelopes")
    if performer.lost:
        warn(f"MIDI cannot carry {', '.join(sorted(performer.lost))}")
    return song


class _Performer:
    def __init__(self, wave_seconds: WaveSeconds) -> None:
        self._wave_seconds = wave_seconds
        self._known: dict[int, Take] = {}
        self.origins: list[Note] = []
        self.songs: list[Song] = []
        self.lost: set[str] = set()

    def music(self, music: Nodes) -> Take:
        for part in music:
            if id(part) not in self._known:
                self._known[id(part)] = self._part(part)
        return in_turn([self._known[id(part)] for part in music])

    def _part(self, part: Node) -> Take:
        match part:
            case parts.Partition():
                return self._partition(part)
            case parts.Recording():
                return self._song(part.song)
            case parts.Wave():
                self.lost.add("wave (left as a gap)")
                return Take(length=flicks(self._wave_seconds(part)))
            case parts.Samples():
                self.lost.add("samples (left as a gap)")
                return Take(length=flicks(Fraction(len(part.values), parts.RATE)))
            case parts.Merge():
                loudest = max((abs(level) for level, _ in part.layers), default=ZERO) or 1
                layers = [
                    self.music(music).scaled(float(level / loudest)) for level, music in part.layers
                ]
                return self._merged(layers)
            case parts.Crossfade():
                return self._crossfade(part)
            case Repeat():
                return self.music(part.body).repeated(part.amount)
        assert isinstance(part, parts.Filter)
        return self._filtered(part, self.music(part.music))

    def _partition(self, part: parts.Partition) -> Take:
        rows, now = [], ZERO
        for item in partition_to_timed_list(part.body):
            start, now = flicks(now), now + item.duration
            for note in notes_of(item):
                style, begin, length = note.style, start, flicks(now) - start
                if style.offset or style.articulation != (None, None, None):
                    begin, length = sounding_span(style, start, note.duration, FLICKS)
                if (key := midi_key(note.key, style, note.place)) != note.key:
                    self.lost.add("notes outside 0 to 127 (moved by octaves)")
                check_length((begin + length) // FLICKS, note.place)
                program = None if style.instrument is None else midi_program(style.instrument)
                rows.append(
                    (
                        *(begin, begin + length, 0, 0, len(self.origins), key, 0),
                        DEFAULT_RELEASE if style.release is None else style.release,
                        DRUM_CHANNEL * note.drum if style.channel is None else style.channel,
                        127 if style.velocity is None else style.velocity,
                        NO_PROGRAM if program is None else program,
                    )
                )
                self.origins.append(note)
        return Take(np.array(rows, TAKE_NOTE), length=flicks(now))

    def _song(self, song: Song) -> Take:
        whole = self_contained(in_beats(song), undone=True)
        timed = retimed(whole, lambda ticks: song.tempo.time_at(ticks, FLICKS))
        notes, messages = np.zeros(len(song), TAKE_NOTE), timed.messages
        for column in NOTE.names or ():
            notes[column] = timed.notes[column]
        notes["level"], notes["program"] = notes["velocity"], SET_BY_SONG
        notes["origin"] += len(self.origins) * (notes["origin"] >= 0)
        self.origins += song.origins
        if song.classic:  # it has no bars or tracks to keep
            return Take(notes, length=timed.end)
        tracks_before = sum(len(earlier.track_ends) for earlier in self.songs)
        notes["track"] += tracks_before
        messages["track"] += tracks_before
        self.songs.append(whole)
        return Take(notes, messages, timed.end)

    def _merged(self, takes: Sequence[Take]) -> Take:
        """Each take on channels of its own. The first that has a tempo conducts."""
        placed, taken, conducted = [], set[int](), False
        for notes, messages, length in takes:
            conducts = is_meta(messages, TEMPO, METER)
            notes, messages = notes.copy(), messages[~(conducts & conducted)]
            if not move_channels(notes, messages, used_channels(notes, messages) & taken, taken):
                self.lost.add("more than 15 musics at once (they share channels)")
            taken |= used_channels(notes, messages)
            conducted |= bool(conducts.any())
            placed.append(Take(notes, messages, length))
        return together(placed)

    def _crossfade(self, part: parts.Crossfade) -> Take:
        first, second = self.music(part.first), self.music(part.second)
        overlap = min(flicks(part.seconds), first.length, second.length)
        takes = [first.faded(0, overlap), second.faded(overlap, 0).delayed(first.length - overlap)]
        has_controllers = controlled_channels(first.messages) | controlled_channels(second.messages)
        return self._merged(takes) if has_controllers else together(takes)

    def _filtered(self, part: parts.Filter, take: Take) -> Take:
        match part:
            case parts.Loop():
                length = flicks(part.duration)
                return take.repeated(-(-length // take.length) if take.length else 0).trimmed(
                    0, length
                )
            case parts.Cut():
                check_length(abs(part.start))
                return take.trimmed(flicks(part.start), flicks(part.finish))
            case parts.Echo():
                return _echo(take, flicks(part.delay * part.repeat), part)
            case parts.Fade():
                fades = flicks(part.start), flicks(part.finish)
                return take.faded(*fades) if take.length > sum(fades) else take
            case parts.Reverse():
                return self._reversed(take)
            case parts.Gain():
                return take.scaled(float(part.factor))
            case parts.Normalize():
                return take.scaled(
                    127 * float(part.peak) / (take.notes["level"].max(initial=0) or 1)
                )
        self.lost.add(type(part).__name__.lower())
        return take._replace(length=flicks(part.length(Fraction(take.length, FLICKS))))

    def _reversed(self, take: Take) -> Take:
        notes, ticks = take.notes.copy(), take.messages["tick"]
        length = max(take.length, int(notes["end"].max(initial=0)))
        notes["start"], notes["end"] = length - take.notes["end"], length - take.notes["start"]
        # Only the setting-up before the first note, and its undoing, still mean anything.
        setup = ticks <= take.notes["start"].min(initial=take.length)
        if (~setup & (ticks < take.length)).any():
            self.lost.add("reversed controllers and text")
        messages = take.messages[setup | (ticks >= take.length)]
        messages["tick"] = np.where(messages["tick"] < take.length, 0, length)
        return Take(notes, messages, length)


def _echo(take: Take, last_delay: int, echo: parts.Echo) -> Take:
    numbers = np.arange(1, echo.repeat + 1)
    offsets = np.rint(numbers * (last_delay / max(1, echo.repeat))).astype(np.int64)
    copies = Take(take.notes).copies(offsets, take.length + last_delay)
    copies.notes["program"][copies.notes["program"] == SET_BY_SONG] = ECHO_OF_SONG
    with np.errstate(over="ignore"):
        levels = np.minimum(abs(float(echo.decay)) ** numbers, 1000)
    # The song's closing messages wait for the last echo.
    messages = take.messages.copy()
    messages["tick"][messages["tick"] == take.length] += last_delay
    echoes = copies.scaled(np.repeat(levels, len(take.notes)))
    return together([take._replace(messages=messages), echoes])

"""Lyrics, from lyric events or karaoke text, to syllables under the notes that they follow."""

import re
from collections.abc import Sequence
from itertools import groupby, islice, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Ticks
from midiflow.music.lyrics import Syllable
from midiflow.music.messages import TEXTS, Message
from midiflow.music.text import shown_text
from midiflow.notation.entries import VoiceChord
from midiflow.song.song import Song

_NEAR = 0.25  # quarter notes between a syllable and its note
_LEAST_MATCHED = 0.5  # words that fit fewer notes come a line at a time, or are no lyrics
_LONGEST_MELISMA = 8  # notes
_MOSTLY = 0.7  # of events are one letter, where the others add an accent to theirs
_SHARE_IN_VERSES, _MOST_VERSES = 0.2, 12
_BREAKS = re.compile(r"^[/\\<]|[\r\n]")  # of lines and paragraphs
_NOT_SUNG = re.compile(r"@|%|\{.*\}$|\[.*\]$")  # headers, chords and stage directions
_FIRST_IDEOGRAPH = "\u2e80"  # scripts from here on put no spaces between words


Text = tuple[int, str]  # with its tick


class Verse(NamedTuple):
    track: int
    times: Floats
    syllables: list[Syllable]


def karaoke_texts(song: Song) -> list[tuple[int, int, Message]]:
    """A .kar file sings its texts, and is known by its headings. Any other song has none."""
    texts = song.metas(TEXTS["text"])
    is_karaoke = any(message.data.startswith((b"@K", b"@L", b"@T")) for _, _, message in texts)
    return texts if is_karaoke else []


def find_lyrics(song: Song, timeline: Timeline) -> list[Verse]:
    """The syllables of each track that has some."""
    events = song.metas(TEXTS["lyric"])
    if not any(message.data.strip() for _, _, message in events):
        events = karaoke_texts(song)
    tracks: dict[int, list[Text]] = {}
    for tick, track, message in events:
        text = _with_spaces(message.data, song.encoding)
        if not _NOT_SUNG.match(text.strip()):
            tracks.setdefault(track, []).append((tick, _BREAKS.sub(" ", text)))
    found = []
    for track, texts in sorted(tracks.items()):
        for sung in map(_syllables, _verses(_with_letters_joined(texts))):
            # Mere numbers are fingerings.
            if 2 * sum(any(map(str.isalpha, word.text)) for _, word in sung) > len(sung):
                times = song.grid.positions([tick for tick, _ in sung]) * timeline.units
                found.append(Verse(track, times, [syllable for _, syllable in sung]))
    return found


def _with_letters_joined(texts: list[Text]) -> list[Text]:
    """Some karaoke files light up one letter at a time."""
    letters = [text for _, text in texts if len(text) == 1 and " " < text < _FIRST_IDEOGRAPH]
    blanks = sum(text.isspace() for _, text in texts)
    if not blanks or len(letters) < _MOSTLY * (len(texts) - blanks):
        return texts
    runs = (list(run) for is_blank, run in groupby(texts, lambda t: t[1].isspace()) if not is_blank)
    return [(run[0][0], "".join(text for _, text in run) + " ") for run in runs]


def _verses(texts: list[Text]) -> list[list[Text]]:
    """Where many syllables share their tick with another, each is of a verse of its own."""
    sung = [text for text in texts if text[1].strip()]
    together = [list(same) for _, same in groupby(sung, lambda text: text[0])]
    if sum(len(same) > 1 for same in together) <= _SHARE_IN_VERSES * len(together):
        return [texts]
    return [list(filter(None, verse)) for verse in islice(zip_longest(*together), _MOST_VERSES)]


def _with_spaces(data: bytes, encoding: str) -> str:
    """The text, with the spaces at its ends, which part words."""
    return " " * data.startswith(b" ") + shown_text(data, encoding) + " " * data.endswith(b" ")


def _syllables(texts: list[Text]) -> list[tuple[int, Syllable]]:
    """A word goes on after a hyphen; or, where spaces part the words, wherever there is none."""
    if not texts:
        return []
    parted = [
        text[-1:].isspace() or after[:1].isspace() for (_, text), (_, after) in pairwise(texts)
    ]
    words = [text for _, text in texts if text.strip()]
    uses_spaces = sum(text != text.strip() for text in words) > len(words) / 3
    sung = []
    for (tick, text), is_last in zip(texts, [*parted, True], strict=True):
        if word := " ".join(text.split()).strip("-_ "):
            runs_on = uses_spaces and not is_last and word[-1] < _FIRST_IDEOGRAPH
            sung.append((tick, Syllable(word, hyphen=runs_on or text.rstrip().endswith("-"))))
    return sung


def _nearest(times: Floats, onsets: Floats) -> Indices:
    return np.searchsorted((onsets[:-1] + onsets[1:]) / 2, times)


def singer(
    lyrics: Verse, starts: Sequence[Floats], tracks: Sequence[int], units: int
) -> int | None:
    """Which of some players, given when their notes start, the lyrics follow; or None."""
    best, best_fit = None, 0.0
    for player, (own, track) in enumerate(zip(starts, tracks, strict=True)):
        onsets = np.unique(own)
        nearest = _nearest(lyrics.times, onsets)
        is_met = np.abs(onsets[nearest] - lyrics.times) <= _NEAR * units
        if is_met.mean() < _LEAST_MATCHED:
            continue
        # A melody has a note for each syllable, and few others.
        share_sung = len(np.unique(nearest[is_met])) / len(own)
        fit = is_met.mean() + share_sung / 2 + (track == lyrics.track) / 2
        if fit > best_fit:
            best, best_fit = player, fit
    return best


def with_syllables(
    voices: dict[int, list[VoiceChord]], lyrics: Verse, verse: int, starts: Floats, onsets: Ticks
) -> dict[int, list[VoiceChord]]:
    """The voices, with lyrics under one. Notes played at `starts` are written at `onsets`."""
    times = onsets[_nearest(lyrics.times, starts)]
    number = max(
        voices, key=lambda n: (np.isin(times, [int(c.onset) for c in voices[n]]).sum(), -n)
    )
    chords = list(voices[number])
    places = _nearest(times.astype(float), np.array([int(chord.onset) for chord in chords], float))
    words: dict[int, Syllable] = {}
    for place, syllable in zip(places.tolist(), lyrics.syllables, strict=True):
        words[place] = _joined(words[place], syllable) if place in words else syllable
    for place, following in pairwise([*words, len(chords)]):
        melisma = chords[place:following]
        is_held = 1 < len(melisma) <= _LONGEST_MELISMA and max(melisma[0].ends) >= melisma[1].onset
        syllable = words[place]._replace(verse=verse, held=is_held)
        chords[place] = chords[place]._replace(syllables=(*chords[place].syllables, syllable))
    return voices | {number: chords}


def _joined(first: Syllable, second: Syllable) -> Syllable:
    return second._replace(text=first.text + ("" if first.hyphen else " ") + second.text)

"""The music's lyrics, names and markers, as the file spelt and placed them."""

import re
from bisect import bisect_right
from collections import defaultdict

from midiflow.music.alignment import align
from midiflow.music.arrays import Ticks
from midiflow.music.messages import META, TRACK_NAME, Message
from midiflow.take.correspondence import Correspondence
from midiflow.take.model import Role
from midiflow.take.music import SONG, MusicMessage
from midiflow.take.placing import LYRIC, TEXT, Placed, is_text, sent_by_music

_SAME_WORD, _SAME_PLACE = 0.75, 0.6
# Karaoke files set spaces, line breaks and hyphens around a syllable.
_PADDING = b" \t\r\n\0/\\-"
_PADDED = re.compile(b"([%b]*)(.*)" % re.escape(_PADDING), re.DOTALL)

Delays = dict[tuple[int, int], int]  # by music track and plain tick
Pool = tuple[int, int, int]  # a music track, a bar and a kind of text


def lyric_delays(match: Correspondence, starts: Ticks) -> Delays:
    """How late each sung note is, if the music's notes are played at `starts`."""
    sung = list(match.music.sung_notes())
    ticks = match.clock.ticks(match.music.notes["start"][[row for _, row in sung]]).clip(0).tolist()
    return {
        (music_track, tick): int(starts[row]) - tick
        for (music_track, row), tick in zip(sung, ticks, strict=True)
    }


def due(typed: MusicMessage, delays: Delays) -> int:
    """The tick at which the music sends a text."""
    tick, music_track, message = typed
    return tick + (delays.get((music_track, tick), 0) if message.first == LYRIC else 0)


def word(message: Message) -> bytes:
    return message.data.strip(_PADDING)


def pool(music_track: int, tick: int, kind: int, lines: list[int]) -> Pool:
    """The texts that are aligned with each other. Only lyrics and names are a track's own."""
    return music_track if kind in (LYRIC, TRACK_NAME) else SONG, bisect_right(lines, tick), kind


def with_words(placed: list[Placed], match: Correspondence, delays: Delays) -> list[Placed]:
    """Send the texts among the music's messages."""
    tracks, music_tracks, lines = match.tracks, match.music_tracks, match.clock.lines
    said, known = defaultdict[Pool, list[MusicMessage]](list), defaultdict[Pool, list[int]](list)
    for typed in (one for one in match.messages() if is_text(one.message)):
        said[pool(typed.music_track, typed.tick, typed.message.first, lines)].append(typed)
    for index, (tick, track, (_, message, role, _, _), _) in enumerate(placed):
        if message.status != META:
            continue
        if role is Role.SPELT and message.first in (LYRIC, TEXT) and track != SONG:
            singer = tracks[track].sings_for - 1 if tracks[track].sings_for else track
            known[pool(music_tracks.get(singer, SONG), tick, LYRIC, lines)].append(index)
        elif role in (Role.WRITTEN, Role.SPELT) and is_text(message):
            known[pool(music_tracks.get(track, SONG), tick, message.first, lines)].append(index)
    result, added = list(placed), []
    for key, own in said.items():
        for typed in _spell(known[key], own, result, delays):
            track = match.take_tracks[key[0]]
            added.append(sent_by_music(due(typed, delays), track, typed.message))
    return result + added


def _spell(
    indices: list[int], texts: list[MusicMessage], placed: list[Placed], delays: Delays
) -> list[MusicMessage]:
    """Send the items at `indices` that spell the music's texts. Returns those that have no item."""
    indices.sort(key=lambda index: placed[index].tick)
    if texts[0].message.first == TEXT:  # those of one tick come from several tracks, in no order
        indices.sort(key=lambda index: (placed[index].tick, word(placed[index].message)))
        texts = sorted(texts, key=lambda typed: (typed.tick, word(typed.message)))
    old = [(placed[index].tick, word(placed[index].message)) for index in indices]
    new = [(typed.tick, word(typed.message)) for typed in texts]

    def likeness(i: int, j: int) -> float:
        if old[i][1] == new[j][1]:
            return _SAME_WORD
        return _SAME_PLACE * (old[i][0] == new[j][0] and placed[indices[i]].item.role is Role.SPELT)

    pairs = {j: indices[i] for i, j in align(old, new, likeness) if likeness(i, j)}
    for j, index in pairs.items():
        if (each := placed[index]).item.role is Role.SPELT:
            tick = max(0, due(texts[j], delays) + each.item.nuance.late)
            placed[index] = each._replace(tick=tick).sending(_respelt(each.message, new[j][1]))
    return [typed for j, typed in enumerate(texts) if j not in pairs]


def _respelt(message: Message, new: bytes) -> Message:
    found = _PADDED.match(message.data)
    assert found
    return message._replace(data=found[1] + new + found[2][len(word(message)) :])

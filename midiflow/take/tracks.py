"""Which track of the music each track of a take is, now that the music may have been edited.

Every pair of tracks is weighed by name, instrument, size, opening and the figures that both have.
Pairs are then taken greedily, the heaviest first.
"""

from collections import defaultdict

from midiflow.take.model import Identity, PlayedTrack, Take, key_of
from midiflow.take.music import Music

# The weights of the evidence that two tracks are one. A like number of notes alone gives up to 1.
_SAME_NAME = _SAME_COUNT = _SAME_OPENING = _SAME_NOTES = 2.0
_SAME_INSTRUMENT, _SAME_PLACE = 1.0, 0.5
_ENOUGH = 0.9
# A track of another name is another track if it has less than this share of the take's notes.
_FEW_SHARED = 0.3

_FEWEST_KNOWN = 4  # figures, for a voice to be known by them

Figures = set[tuple[int, int, int]]  # a place in a bar, its key, and the key that follows


def find_tracks(music: Music, take: Take) -> dict[int, int]:
    """For each track of the take that is still in the music, its index there."""
    old = {n: track.identity for n, track in enumerate(take.tracks) if track.identity}
    new = [music.identity(music_track) for music_track in range(len(music.tracks))]
    if len(old) == len(new) and all(map(_is_unchanged, old.values(), new)):
        return dict(zip(old, range(len(new)), strict=True))
    found: dict[int, int] = {}
    heaviest_first = sorted(_weighed(music, take, old, new), key=lambda row: -row[0])
    for weight, number, music_track in heaviest_first:
        if weight >= _ENOUGH and number not in found and music_track not in found.values():
            found[number] = music_track
            voices, known = _figures_now(music, music_track), _figures_then(take.tracks[number])
            if not _has_a_known_voice(voices, known):  # the opening notes may all be one hand's
                music.untranspose(music_track, _interval(old[number], new[music_track]) or 0)
    return found


def _is_unchanged(old: Identity, new: Identity) -> bool:
    return old[:2] == new[:2] and _interval(old, new) == 0 and old.plays in ("", new.plays)


def _interval(old: Identity, new: Identity) -> int | None:
    """By how much a track's opening is transposed, if it is the same but for that."""
    steps = {key_of(now) - key_of(was) for was, now in zip(old.opens, new.opens, strict=False)}
    if steps <= {0}:
        return 0
    return steps.pop() if len(steps) == 1 and old.notes == new.notes > 2 else None


def _weighed(
    music: Music, take: Take, old: dict[int, Identity], new: list[Identity]
) -> list[tuple[float, int, int]]:
    present = [_figures_now(music, music_track) for music_track in range(len(new))]
    weights = []
    for place, (number, was) in enumerate(old.items()):
        figures = _figures_then(take.tracks[number])
        for music_track, now in enumerate(new):
            shared = len(figures & set().union(*present[music_track])) / max(len(figures), 1)
            shared = max(shared, _FEW_SHARED * _has_a_known_voice(present[music_track], figures))
            weight = _weight(was, now) + _SAME_NOTES * shared + _SAME_PLACE * (place == music_track)
            is_known = (was.name and was.name == now.name) or was.notes == now.notes
            if is_known or not figures or shared >= _FEW_SHARED:
                weights.append((weight, number, music_track))
    return weights


def _weight(old: Identity, new: Identity) -> float:
    fewer, more = sorted([old.notes, new.notes])
    interval = _interval(old, new)
    return (
        (_SAME_COUNT if fewer == more else fewer / more)
        + (0 if interval is None else _SAME_OPENING / (2 if interval else 1))
        + _SAME_NAME * (old.name == new.name != "")
        + _SAME_INSTRUMENT * (old.plays == new.plays != "")
    )


def _figures(onsets: tuple[int, ...], keys: tuple[int, ...]) -> Figures:
    return set(zip(onsets, keys, (*keys[1:], -1), strict=False))


def _figures_then(track: PlayedTrack) -> Figures:
    voices = (voice for _, row in track.rows.bars for voice in row.voices)
    return set().union(*(_figures(voice.onsets, voice.keys) for voice in voices))


def _figures_now(music: Music, music_track: int) -> list[Figures]:
    """Those of each voice."""
    voices = defaultdict[int, Figures](set)
    for bar in music.voices(music_track, music.barring).values():
        for voice in bar:
            voices[voice.voice] |= _figures(voice.onsets, voice.keys)
    return list(voices.values())


def _has_a_known_voice(voices: list[Figures], known: Figures) -> bool:
    return any(len(figures) >= _FEWEST_KNOWN and figures <= known for figures in voices)

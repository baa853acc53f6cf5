"""Notes, to the voices and staves that a musician would write them in. Times count quarter notes.

Music in parts, such as a chorale or a fugue, has a voice for each line. All else is chords, with
a further voice only where notes are held against each other.
"""

from itertools import groupby

import numpy as np

from midiflow.analyse.counterpoint import Sonority, follow
from midiflow.analyse.hands import LOWER, UPPER, staves
from midiflow.music.arrays import Floats, Integers

# A further part counts if it sounds at this share of the onsets; a closing chord is none.
_LEAST_PRESENCE = 0.04
# In parts, lines hold notes while others move, and they come and go one at a time. For each number
# of parts: the most change in the count of sounding notes, for each onset with a held note.
_LEAST_INDEPENDENCE, _MOST_RESTLESS = 0.2, {2: 0.65, 3: 0.65, 4: 0.65, 5: 0.25}
_LEAST_IN_A_HYMN = 0.05  # where the count of notes hardly ever changes


def voices_and_staves(
    onsets: Floats, ends: Floats, keys: Integers, staff_count: int = 1
) -> tuple[Integers, Integers]:
    """Each note's voice, from 0 at the top, and its staff, 1 or 2.

    A voice keeps to one staff, and holds one note or one chord of equal notes at a time.

    >>> voices_and_staves(np.array([0, 0, 1]), np.array([1, 2, 2]), np.array([72, 64, 74]))
    (array([0, 1, 0]), array([1, 1, 1]))
    """
    keys = keys.astype(np.int64)
    hands = staves(onsets, ends, keys) if staff_count > 1 else np.full(len(keys), UPPER)
    if count := count_of_parts(onsets, ends):
        voices = _in_parts(onsets, ends, keys, count)
        return voices, _staves_of(voices, hands, count) if staff_count > 1 else hands
    voices = np.zeros(len(keys), np.int64)
    for hand in (UPPER, LOWER):
        own = hands == hand
        first = voices[hands == UPPER].max(initial=-1) + 1 if hand == LOWER else 0
        voices[own] = first + _in_chords(onsets[own], ends[own], keys[own], hand)
    return voices, hands


def count_of_parts(onsets: Floats, ends: Floats) -> int:
    """How many independent lines the notes make; 0 if they are one line, or chords."""
    moments = np.unique(onsets)
    begun = np.searchsorted(np.sort(onsets), moments, "right")
    sounding = begun - np.searchsorted(np.sort(ends), moments, "right")
    if len(moments) < 2:
        return 0
    count = int(np.quantile(sounding, 1 - _LEAST_PRESENCE))
    independence = (sounding > np.diff(begun, prepend=0)).mean()
    restlessness = np.abs(np.diff(sounding)).mean()
    least = _LEAST_IN_A_HYMN if restlessness < _LEAST_IN_A_HYMN else _LEAST_INDEPENDENCE
    is_in_parts = (
        independence > least and restlessness < _MOST_RESTLESS.get(count, 0) * independence
    )
    return count if is_in_parts else 0


def _sonorities(onsets: Floats, ends: Floats, keys: Integers) -> list[list[Sonority]]:
    """The notes of each onset, from the top down."""
    order = np.lexsort((ends, -keys, onsets))
    columns = (column[order].tolist() for column in (onsets, keys, ends))
    notes = map(Sonority, *columns, zip(order.tolist()))
    return [list(together) for _, together in groupby(notes, lambda note: note.onset)]


def _joined(sonorities: list[Sonority]) -> Sonority:
    rows = tuple(row for sonority in sonorities for row in sonority.rows)
    return sonorities[0]._replace(
        height=(sonorities[0].height + sonorities[-1].height) / 2, rows=rows
    )


def _in_parts(onsets: Floats, ends: Floats, keys: Integers, count: int) -> Integers:
    fitted, busy, surplus = [], list[float](), list[int]()
    for sonorities in _sonorities(onsets, ends, keys):
        busy = [end for end in busy if end > sonorities[0].onset]
        while len(sonorities) > count - len(busy):
            surplus += _make_room(sonorities)
        busy += [sonority.end for sonority in sonorities]
        fitted += [sonorities] if sonorities else []
    homes = np.quantile(keys, (np.arange(count)[::-1] + 0.5) / count).tolist()
    voices = np.zeros(len(keys), np.int64)
    for sonorities, choice in zip(fitted, follow(fitted, homes), strict=True):
        for sonority, voice in zip(sonorities, choice, strict=True):
            voices[list(sonority.rows)] = voice
    voices[surplus] = count + _in_chords(onsets[surplus], ends[surplus], keys[surplus], UPPER)
    return voices


def _make_room(sonorities: list[Sonority]) -> tuple[int, ...]:
    """Join the two nearest sonorities that end together, or else give up the rows of an inner one."""
    pairs = [n for n in range(len(sonorities) - 1) if sonorities[n].end == sonorities[n + 1].end]
    if not pairs:
        return sonorities.pop(len(sonorities) // 2).rows
    at = min(pairs, key=lambda n: sonorities[n].height - sonorities[n + 1].height)
    sonorities[at : at + 2] = [_joined(sonorities[at : at + 2])]
    return ()


def _staves_of(voices: Integers, hands: Integers, count: int) -> Integers:
    """Half of the parts on each staff. A middle one, or one beyond them, goes with its hand."""
    is_lower = 2 * np.bincount(voices, hands == LOWER, count) > np.bincount(voices, None, count)
    staff = np.where(is_lower, LOWER, UPPER)
    staff[: count // 2], staff[count - count // 2 : count] = UPPER, LOWER
    return np.asarray(staff[voices])


def _in_chords(onsets: Floats, ends: Floats, keys: Integers, hand: int) -> Integers:
    """Voice 0 alone wherever it can be. It has the upper staff's tune, or the lower's bass."""
    voices, order = np.zeros(len(keys), np.int64), np.lexsort((ends, onsets))
    is_chord = (np.diff(onsets[order]) == 0) & (np.diff(ends[order]) == 0)
    if (is_chord | (onsets[order][1:] >= ends[order][:-1])).all():
        return voices
    for passage in _passages(_sonorities(onsets, ends, keys)):
        if len(passage) > 1:
            layers = [[row for chord in layer for row in chord.rows] for layer in _layers(passage)]
            layers.sort(key=lambda rows: keys[rows].mean(), reverse=hand == UPPER)
            for voice, rows in enumerate(layers):
                voices[rows] = voice
    return voices


def _layers(chords: list[Sonority]) -> list[list[Sonority]]:
    """As few runs as hold the chords without overlap. Each joins the nearest that is free."""
    layers: list[list[Sonority]] = []
    for chord in chords:
        if free := [layer for layer in layers if layer[-1].end <= chord.onset]:
            min(free, key=lambda layer: abs(layer[-1].height - chord.height)).append(chord)
        else:
            layers.append([chord])
    return layers


def _passages(onsets: list[list[Sonority]]) -> list[list[Sonority]]:
    """Chords of equal notes, in runs between the moments at which nothing is held."""
    passages, held_until = list[list[Sonority]](), -np.inf
    for sonorities in onsets:
        if sonorities[0].onset >= held_until:
            passages.append([])
        by_end: dict[float, list[Sonority]] = {}
        for sonority in sonorities:
            by_end.setdefault(sonority.end, []).append(sonority)
        passages[-1] += map(_joined, by_end.values())
        held_until = max(held_until, *by_end)
    return passages

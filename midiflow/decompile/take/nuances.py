"""What each note has beyond its track's habits, bar by bar."""

import numpy as np

from midiflow.compile.take.habits import TrackPlayer, no_nuances, shared
from midiflow.compile.take.music import Music, VoiceInBar
from midiflow.music.arrays import Floats, Mask, Table, Ticks
from midiflow.score.take import NO_NUANCE, USUAL, Habits, Nuance, PlayedVoice, Row
from midiflow.song.tables import Notes

# Where this share of the bars name their notes, all do: then a note is found however far it moves.
_NEARLY_ALL = 0.8
_FEWEST_ALIKE = 4  # notes, for a bar to have one nuance for all
_MOST_DIGITS = 17


def find_nuances(
    player: TrackPlayer, habits: Habits, channel: int, played: Notes, is_played: Mask
) -> Table:
    nuances = no_nuances(len(played))
    usual_lengths = player.usual_lengths(habits)
    touches = played["velocity"].astype(int) - player.notes["velocity"]
    nuances["touch"] = np.rint(touches / player.levels) - player.usual_touch(habits)
    nuances["late"] = played["start"] - player.usual_starts(habits)
    nuances["share"] = _shares(usual_lengths, played["end"] - played["start"])
    is_usual = player.played(habits, nuances)["release"] == played["release"]
    nuances["release"] = np.where(is_usual, USUAL, played["release"].astype(int))
    is_usual = (played["channel"] == channel) & (not habits.channels)
    nuances["channel"] = np.where(is_usual, USUAL, played["channel"].astype(int))
    nuances["ahead"] = played["ahead"] - player.notes["ahead"]
    nuances["on"], nuances["off"] = played["early"], played["late"]
    nuances[~is_played] = tuple(Nuance(silent=1))
    return nuances


def _shares(usual: Ticks, lengths: Ticks) -> Floats:
    """The decimals of fewest digits that give these lengths."""
    shares = np.ones(len(usual))
    for digits in range(_MOST_DIGITS):
        wrong = np.flatnonzero(shared(usual, shares) != lengths)
        if not len(wrong):
            break
        shares[wrong] = np.round(lengths[wrong] / np.maximum(usual[wrong], 1), digits)
    return shares


def note_rows(music: Music, owner: int, table: Table) -> dict[int, Row]:
    """A row for each bar that has a nuance, by its number."""
    if (table == no_nuances(1)).all():
        return {}
    span, bars = music.span(owner), music.voices(owner, music.barring)
    plain = table.tolist()
    distinct = {values: Nuance._make(values) for values in set(plain)}
    nuances = dict(enumerate(map(distinct.__getitem__, plain), span.start))
    names = dict(enumerate(music.names(np.arange(span.start, span.stop)), span.start))

    def copied(voice: VoiceInBar, even_if_plain: bool) -> PlayedVoice:
        own = tuple(map(nuances.__getitem__, voice.rows))
        if not even_if_plain and own.count(NO_NUANCE) == len(own):
            return PlayedVoice()
        return PlayedVoice(voice.onsets, tuple(map(names.__getitem__, voice.rows)), own)

    found = {bar: [nuances[row] for voice in bars[bar] for row in voice.rows] for bar in bars}
    alike = _alike(found)
    is_dense = len(alike) <= (1 - _NEARLY_ALL) * len(bars)
    rows = {}
    for bar, voices in bars.items():
        if bar not in alike or (is_dense and len(found[bar]) < _FEWEST_ALIKE):
            rows[music.first_bar + bar] = Row(tuple(copied(voice, is_dense) for voice in voices))
        elif alike[bar] != NO_NUANCE:
            rows[music.first_bar + bar] = Row(nuance=alike[bar])
    return rows


def _alike(bars: dict[int, list[Nuance]]) -> dict[int, Nuance]:
    """The bars whose notes share a nuance, where that is no chance."""
    one = {bar: own[0] for bar, own in bars.items() if own.count(own[0]) == len(own)}
    return {
        bar: nuance
        for bar, nuance in one.items()
        if nuance.channel == USUAL
        and (
            nuance in (NO_NUANCE, one.get(bar - 1), one.get(bar + 1))
            or len(bars[bar]) >= _FEWEST_ALIKE
        )
    }

"""Seeded songs with pedals, resets, RPNs, ports and crowded ticks, before and after an edit."""

import random
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

import midiflow as mf
from tests.edit.listening import BAR, BEAT, heard_between, midi, settings_between
from tests.smf_reference import sounded
from tests.strategies import colliding_song
from tests.support import quiet

pytestmark = quiet
each_seed = pytest.mark.parametrize("seed", range(8))
END = 17 * BEAT


def assert_same(edited, at, whole, start, end, first=0):
    """The span from `start` to `end` of the whole is heard at `at`, from its tick `first` on."""
    got = heard_between(edited, at + first, at + end - start)
    assert certain(got, whole, start) == certain(
        heard_between(whole, start + first, end), whole, start
    )
    got = settings_between(edited, at + first, at + end - start)
    assert got == settings_between(whole, start + first, end)


def certain(heard, whole, tick):
    """Without the keys that two notes hold at once around a tick: players differ on their ends."""
    song = mf.load(whole).song()
    notes = list(
        zip(
            song.ports.tolist(),
            song.notes[["channel", "key", "start", "end"]].tolist(),
            strict=True,
        )
    )
    doubtful = {
        (port, *one[:2])
        for (port, one), (other_port, other) in permutations(notes, 2)
        if (port, one[:2]) == (other_port, other[:2])
        and one[2] < tick <= one[3]
        and other[2] <= one[3]
        and one[2] <= other[3]
    }
    return Counter(row for row in heard.elements() if row[2:5] not in doubtful)


@each_seed
def test_a_cut_sounds_like_that_span_of_the_whole(seed):
    whole = colliding_song(seed)
    start, end = sorted(random.Random(seed).sample(range(24, END, 24), 2))
    cut = midi(mf.cut(mf.load(whole), f"{start}/192", f"{end}/192"))
    assert_same(cut, 0, whole, start, end, first=1)

    def sounding(data, tick):
        rows = (
            (0, min(off - tick, end - start), port, channel, key, velocity, max(program, 0))
            for on, off, port, channel, key, velocity, _, program, _ in sounded(data)
            if on <= tick < off
        )
        return certain(Counter(rows), whole, start)

    assert sounding(cut, 0) == sounding(whole, start)


@each_seed
def test_bars_in_any_order_sound_as_they_did(seed):
    whole, chance = colliding_song(seed), random.Random(seed)
    bars = [chance.choice(["1", "2", "3", "4", "+1"]) for _ in range(5)]
    edited = midi(mf.arrange_bars(mf.load(whole), bars))
    assert len(mf.load(edited).song().track_ends) == len(mf.load(whole).song().track_ends)
    for place, bar in enumerate(bars):
        start, at = (int(bar) - 1) * BAR, place * BAR
        if bar == "+1":
            assert not [note for note in sounded(edited) if note[0] < at + BAR and note[1] > at]
            continue
        # A note may end a tick before a seam, and one that is held across it is struck again.
        assert_same(edited, at, whole, start, start + BAR - 1, first=1)
        downbeat = certain(heard_between(whole, start, start + BAR - 1), whole, start)
        assert downbeat <= heard_between(edited, at, at + BAR - 1)
        assert settings_between(whole, start, start + 1) <= settings_between(edited, at, at + 1)


@each_seed
def test_each_song_of_a_join_sounds_as_it_does_alone(seed):
    songs = [colliding_song(3 * seed + number) for number in range(3)]
    joined = midi(mf.concatenate([mf.load(song) for song in songs]))
    for number, song in enumerate(songs):
        assert_same(joined, number * END, song, 0, END)
    assert not [note for note in sounded(joined) if note[0] < END < note[1]]


@each_seed
def test_each_song_of_an_overlay_sounds_as_it_does_alone(seed):
    songs = [colliding_song(3 * seed + number) for number in range(3)]
    together = midi(mf.overlay([mf.load(song) for song in songs]))

    def notes(*files, but=None):  # on whatever channel, and in whatever standard's banks
        rows = (row for data in files for row in heard_between(data, 0, END).elements())
        return Counter((*row[:2], *row[4:6], row[7]) for row in rows if row[3] != but)

    def settings(*files):
        rows = (row for data in files for row in settings_between(data, 0, END).elements())
        return np.array(sorted(rows), float)

    # Drums that are set up alike share a channel, where one stroke may end another.
    assert notes(*songs, but=9) <= notes(together)
    assert settings(together) == pytest.approx(settings(*songs), abs=0.11)


@each_seed
def test_quantizing_leaves_each_note_its_instrument(seed):
    whole = mf.load(colliding_song(seed, sysex=False))
    before, after = whole.song(), mf.quantize(whole, "1/4").song()
    assert after.programs.tolist() == before.programs.tolist()
    assert abs(after.notes["start"] - before.notes["start"]).max() <= BEAT // 2 + 4

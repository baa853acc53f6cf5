import random

import numpy as np
import pytest
from attrs import evolve

import midiflow as mf
from midiflow.music.bars import Bars
from midiflow.song.grid import Grid
from tests.support import quiet, saved, score, smf

BARS = [f"{low}4 {high}4 {low}5 {high}5" for low in "cdef" for high in "gab"]


def band(
    bars=BARS,
    tune="",
    bass="track(name:'Bass' instrument:bass volume:90 [repeat(amount:%d [c2*4])])",
):
    melody = f"track(name:'Tune' instrument:flute {tune} [{' | '.join(bars)}])"
    drums = f"track(name:'Kit' [repeat(amount:{len(bars)} [kick snare@60 kick snare@70])])"
    text = f"song(tempo:100 [{melody} {bass and bass % len(bars)} {drums}])"
    return mf.load(saved(score(text), "midi"))


def stored(piece):
    return mf.load(saved(piece, "midi"))


@pytest.mark.parametrize(
    ("bars", "lines"),
    [
        (BARS[:4] + BARS[8:], ["bars 5-8 deleted"]),
        (BARS[1:], ["bar 1 deleted"]),
        (BARS[:10], ["bars 11-12 deleted"]),
        (BARS[:8] + BARS[4:], ["bars 5-8 repeated"]),
        (BARS + BARS[:2], ["bars 1-2 copied at the end"]),
        (BARS[:2] + BARS[8:10] + BARS[2:8] + BARS[10:], ["bars 9-10 moved before bar 3"]),
        ([*BARS[:4], "c6*3 d6", *BARS[4:]], ["1 bar inserted before bar 5 (7 notes)"]),
        (
            [*BARS[:2], *BARS[4:11], "f4 b4 f5 c6"],
            ["bars 3-4 deleted", "track 2 'Tune', bar 10 beat 4: b5 -> c6"],
        ),
    ],
)
def test_an_edit_of_bars_in_the_text_is_one_line(bars, lines):
    assert mf.diff(band(), band(bars)) == lines


def test_a_bar_that_is_only_changed_stays_in_its_place():
    assert mf.diff(band(), band(["c4 g4 c5 a5", *BARS[1:]])) == [
        "track 2 'Tune', bar 1 beat 4: g5 -> a5"
    ]


@quiet
@pytest.mark.parametrize("is_played", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_sequencer_s_edit_is_all_that_is_told(seed, is_played):
    chance = random.Random(seed)
    notes = [
        f"{chance.choice('cdefgab')}4@{chance.randint(40, 99)}!{chance.choice([0.5, 1, 2.5])}"
        f">{chance.randint(1, 60)} set(sustain:{chance.choice(['on', 'off'])})"
        for _ in range(64)
    ]
    song = mf.read_midi(saved(score(f"song([{' '.join(notes)}])"), "midi"))
    if is_played:
        beats = np.arange(68.0)
        song = evolve(song, barring=Grid(Bars(), 480, (beats * 480 + 90 * np.sin(beats), beats)))
    for bars, line in [
        (":4,9:", "bars 5-8 deleted"),
        (":4,+2,5:", "2 empty bars inserted before bar 5"),
        (":8,7:", "bars 7-8 repeated"),
    ]:
        assert mf.diff(song, stored(mf.arrange_bars(song, bars))) == [line]


def test_a_track_that_comes_or_goes_is_one_line():
    assert mf.diff(band(), band(bass="")) == ["track 3 'Bass' removed (12 notes)"]
    assert mf.diff(band(bass=""), band()) == ["track 3 'Bass' added (12 notes)"]


@pytest.mark.parametrize(
    ("edit", "line"),
    [
        (
            lambda p: mf.transpose(p, -12, only="Bass"),
            "track 3 'Bass': transposed down 12 semitones",
        ),
        (
            lambda p: mf.scale_velocity(p, 1.2, only="Kit"),
            "track 4 'Kit': louder, by 20% in velocity",
        ),
        (
            lambda p: mf.scale_velocity(p, 0.9, only="Tune"),
            "track 2 'Tune': softer, by 10 in velocity",
        ),
        (lambda p: mf.scale_velocity(p, 0.5), "all tracks: softer, by 50% in velocity"),
        (lambda p: mf.set_bpm(p, 56), "bar 1 beat 1: tempo 100 -> 56"),
    ],
)
def test_a_change_to_a_whole_track_is_one_line(edit, line):
    assert mf.diff(band(), stored(edit(band()))) == [line]


def test_a_pedal_just_before_a_release_differs_from_one_just_after():
    def played(middle):
        return smf(f"00 903c40  60 {middle}  8140 b04000  00 ff2f00")

    assert mf.diff(played("903c00 00 b0407f"), played("b0407f 00 903c00")) == [
        "track 1, bar 1 beat 1: by the order within a tick, c4 sounds for 1 beat -> 3 beats"
    ]


def test_a_track_on_another_port_differs():
    def played(port):
        return smf(f"00 ff2101{port}  00 903c40  60 903c00  00 ff2f00")

    assert "track 1, bar 1 beat 1: c4 channel 0 -> 0 of port 1" in mf.diff(
        played("00"), played("01")
    )

"""What a musician finds on the page, from scores that are played out and imported again."""

import re

import pytest

from tests.decompile.test_import import exported, imported, reimported

RIFF = "e2 rest g2 a2 bb2 a2 g2 e2 | a2 rest c3 d3 eb3 d3 c3 a2 |"
TUNE = "c5 d5 e5 g5 | a5 g5 e5 d5 | c5 e5 g5 e5 | d5 e5 d5 b4 | a4 b4 c5 e5 | f5 e5 d5 c5 |"


def with_breaks(bars):
    """Some bars twice over, six times, with other notes between."""
    return " ".join(
        f"{bars} {bars} {key}*8 | {key}*4 {key}*4 |" for key in ["c2", "d2", "f2", "b1", "g2", "a1"]
    )


def names(text):
    return re.findall(r"(\w+) = ", reimported(text))


def test_a_riff_of_two_bars_is_one_name_with_a_count():
    music = reimported(f"song(unit:1/2 [{with_breaks(RIFF)}])")
    assert re.findall(r"(\w+) = ", music) == ["Riff"] and music.count("Riff x2") == 6


@pytest.mark.parametrize(
    "track, name",
    [
        ("Spår 1", "BassRiff"),
        ("MIDI out", "BassRiff"),
        ("Midi Ch 4", "BassRiff"),
        ("02 Slap (MIDI)", "SlapRiff"),
    ],
)
def test_a_name_comes_from_the_instrument_if_the_tracks_says_nothing(track, name):
    bass = f"track(name:'{track}' instrument:fretless_bass unit:1/2 [{with_breaks(RIFF)}])"
    assert names(f"song([track(name:'Flute' instrument:flute [{TUNE}]) {bass}])") == [name]


def test_two_tracks_of_one_piano_are_named_as_its_hands():
    left = f"track(name:'down:' unit:1/2 [{with_breaks(RIFF)}])"
    assert names(f"song([track(name:'up:' [{TUNE}]) {left}])") == ["PianoLeftRiff"]


def test_a_track_that_doubles_another_throughout_is_written_once():
    tracks = "".join(f"track(instrument:{name} [{TUNE}])" for name in ("flute", "oboe"))
    music = reimported(f"song([track(instrument:cello [c3*4]) {tracks}])")
    assert music.count("a5 g5 e5 d5") == 1 and "instrument:oboe [FlutePart]" in music


def test_a_short_tune_repeats_four_bars_with_endings():
    strain = "c5 d5 e5 g5 | a5 g5 e5 d5 | c5 e5 g5 e5 |"
    melody = f"track(instrument:flute [{strain} d5*4 | {strain} c5*4])"
    bass = "track(instrument:cello [repeat([c3*2 g2*2 | f2*2 a2*2 | e2*2 g2*2 | c3 g2 c2*2 |])])"
    music = reimported(f"song([{melody} {bass}])")
    assert f"repeat([ {strain} ending(1 [d5*4]) ending(2 [c5*4])])" in music
    assert music.count("ending(") == 2  # the bass plays both alike


def test_two_voices_stand_over_one_another_for_a_phrase_and_across_a_short_pause():
    upper = "e5*4 | f5*4 | g5*4 | a5*4 | g5*4 | f5*4 |"
    lower = "c4 d4 e4 g4 | a4 g4 f4 d4 | rest*4 | f4 e4 d4 c4 | b3 c4 d4 e4 | a3 b3 c4 d4 |"
    alone = " ".join(f"{key}*3 c5 |" for key in ["d5", "e5", "f5", "g5", "a5", "b5", "c6", "d6"])
    music = reimported(f"song(instrument:flute [voice([{upper}]) voice([{lower}]) | {alone}])")
    assert music.count("voice(") == 2 and "a4 g4 f4 d4 | rest(bars:1) | f4" in music


def test_swing_is_said_once_for_all_the_sections_that_have_it():
    swung = " ".join(f"set(marker:'{name}') {'c5 d5 e5 f5 g5 f5 e5 d5 | ' * 4}" for name in "BC")
    even = " ".join(
        f"{key} e5 g5 e5 {key} e5 g5 c5 |"
        for key in ["c5", "d5", "f5", "a5", "b5", "c6", "d6", "e6", "f6", "g6"]
    )
    music = reimported(f"song(unit:1/2 [set(marker:'A') {even} line(swing:2/3 [{swung}])])")
    assert music.count("swing:") == 1


def test_a_long_trill_is_a_pair_of_notes_with_a_count():
    music = reimported("song([c5 line([e5 d5])/8 x8 c5 | c5 d5 e5 f5 | g5 f5 e5 d5])")
    assert re.search(r"line\(\[e5\S* d5\S*\]\) x8 c5", music)


def test_a_chord_a_bar_counts_in_bars():
    chords = "[c3 e3] | [d3 f3] | [e3 g3] | [f3 a3] | [g3 b3] | [a3 c4] | [b3 d4] | [c4 e4]"
    chords += " | [d4 f4] | [c4 g4]"
    assert f"unit:3 [ {chords}]" in reimported(
        f"song(meter:3#4 instrument:cello unit:3 [{chords}])"
    )


def test_each_row_of_a_wrapped_bar_has_its_number():
    bar = "[c4 e4 g4 c5] [d4 f4 a4 d5] [e4 g4 b4 e5] [d4 g4 b4 f5] " * 3 + "c4 d4 e4 f4"
    text = imported(exported(f"song(instrument:violin unit:1/4 [{bar} | c4*16])"))
    rows = [row for row in text.partition("take(")[0].split("\n") if "[d4 " in row]
    assert len(rows) > 1 and all(row.endswith("% bar 1") for row in rows)

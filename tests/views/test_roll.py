from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.music.bars import Bars
from midiflow.song.events import as_song
from midiflow.song.grid import Grid
from midiflow.song.tables import message_table, new_notes
from midiflow.views.roll import roll_of, round_times
from tests.support import smf

# 3/4 at a second a beat for two bars, then 2/4 at half a second.
CONDUCTOR = """
    00 ff5804 03021808   00 ff5103 0f4240
    8440 ff5804 02021808   00 ff5103 07a120
    8300 ff2f00
"""
FLUTE = "00 ff0305 466c757465   00 904840  8220 804840  8220 904a40  8300 804a40  00 ff2f00"
DRUMS = "8440 992440  60 892440  00 992a40  60 892a40  00 ff2f00"
SONG = mf.read_midi(smf(CONDUCTOR, FLUTE, DRUMS))


def notes(roll):
    return [
        (roll.rows[row].name, start, end, roll.parts[part].name)
        for start, end, row, part in roll.boxes[["start", "end", "row", "part"]].tolist()
    ]


def test_bars_follow_changes_of_meter_and_tempo():
    roll = roll_of(SONG)
    assert roll.bars == [(1, 0), (2, 3), (3, 6), (4, 7)]
    assert roll.caption == "4 notes, 4 bars, 8 s"


def test_notes_have_their_names_times_and_tracks():
    assert notes(roll_of(SONG)) == [
        ("c5", 0, 3, "2: Flute"),
        ("d5", 6, 8, "2: Flute"),
        ("kick", 6, 6.5, "track 3"),
        ("hat", 6.5, 7, "track 3"),
    ]


def test_one_track_has_a_colour_for_each_channel():
    roll = roll_of(as_song([(60, 0, 500, 90, channel) for channel in (3, 9, 0)]))
    assert [part.name for part in roll.parts] == ["channel 0", "channel 3", "channel 9 (drums)"]
    assert len({part.colour for part in roll.parts}) == 3


def test_a_window_of_bars_keeps_numbers_times_and_colours():
    roll = roll_of(SONG, bars=(3, 3), channels=[9])
    assert (roll.start, roll.end, roll.bars) == (6, 7, [(3, 6)])
    assert roll.parts == roll_of(SONG).parts[1:]
    assert roll.caption == "2 notes, bar 3, channel 9"


def test_a_cut_keeps_the_notes_that_cross_its_edges_and_not_those_that_touch_them():
    assert [note[0] for note in notes(roll_of(SONG, cut=(2, Fraction(13, 2))))] == [
        "c5",
        "d5",
        "kick",
    ]
    assert notes(roll_of(SONG, cut=(3, 6))) == []


@pytest.mark.parametrize(
    ("window", "message"),
    [({"bars": (5, 6)}, "there is no bar 5"), ({"cut": (9, None)}, "after the end")],
)
def test_a_window_past_the_end_is_refused(window, message):
    with pytest.raises(mf.MidiflowError, match=message):
        roll_of(SONG, **window)


def test_months_of_music_have_few_bar_lines_with_true_numbers():
    roll = roll_of(as_song([(60, 10**10, 500, 90, 0)]))
    assert 2000 < len(roll.bars) <= 4097
    assert all(time == 2 * (number - 1) for number, time in roll.bars)
    assert 10 <= len(roll.spaced_bars(20)) <= 20


def test_a_long_legend_says_how_many_tracks_it_leaves_out():
    legend = roll_of(mf.read_midi(smf(*[FLUTE] * 30))).legend
    assert [part.name for part in legend[-2:]] == ["23: Flute", "and 7 more"]


EVENTS = st.lists(
    st.tuples(
        st.integers(0, 127),
        st.integers(0, 10**6),
        st.integers(0, 5000),
        st.just(90),
        st.sampled_from([0, 1, 9]),
    )
)


@given(EVENTS)
def test_every_note_has_a_visible_box_and_higher_pitches_lie_higher(events):
    roll = roll_of(as_song(events))
    events = sorted(events, key=lambda event: event[1])
    assert roll.boxes["start"].tolist() == pytest.approx([event[1] / 1000 for event in events])
    left, top, right, bottom = roll.edges(roll.boxes, 0.01).T
    assert (right > left).all() and (bottom > top).all()
    assert (top >= 0).all() and (bottom <= roll.height).all() and roll.height < 900
    order = [(channel != 9, key) for key, *_, channel in events]
    for low, high in combinations(sorted(range(len(events)), key=order.__getitem__), 2):
        assert order[low] == order[high] or bottom[high] < top[low]


@given(st.floats(0, 1e6), st.floats(0.01, 1e7))
def test_an_axis_has_a_handful_of_times(start, length):
    assert 4 <= len(round_times(start, start + length, 16)) <= 17


def test_an_upbeat_is_bar_0_and_a_compound_meter_has_dotted_beats():
    song = mf.load(b"song(tempo:60 meter:6#8 upbeat:1/2 [track([c/2 | d*3 | e*3])])").barred()
    roll = roll_of(song)
    assert (roll.bars, roll.beats) == ([(0, 0), (1, 0.5), (2, 3.5)], [2, 5])
    assert roll_of(song, bars=(0, 1)).caption == "2 notes, bars 0 to 1"


def test_found_beats_place_the_bar_lines():
    song = as_song([(60, 1000 * second, 500, 90, 0) for second in range(8)])
    ticks = song.tempo.tick_at([0, 1, 3, 4, 7]).astype(float)
    grid = Grid(Bars([(Fraction(0), 2, 4)]), song.division, (ticks, np.arange(5.0)))
    roll = roll_of(evolve(song, barring=grid))
    assert (roll.bars, roll.beats) == ([(1, 0), (2, 3), (3, 7)], [1, 4])


def test_drums_are_where_the_file_sets_them_up_and_ports_are_parts():
    drums_on_0 = "00 f00a 4110421240111502 18f7"
    track = f"{drums_on_0}  00 902440 60 802440  00 ff210101  00 902440 60 802440  00 ff2f00"
    assert notes(roll_of(mf.read_midi(smf(track)))) == [
        ("kick", 0, 0.5, "port 0 channel 0 (drums)"),
        ("c2", 0.5, 1, "port 1 channel 0"),
    ]


def test_chosen_tracks_keep_their_colours():
    roll = roll_of(SONG, tracks="drums")
    assert (len(roll.boxes), roll.parts) == (2, roll_of(SONG).parts[1:])


@given(st.lists(st.tuples(st.integers(60, 61), st.integers(0, 6), st.integers(0, 3)), max_size=12))
def test_no_part_hides_another(played):
    roll = roll_of(as_song([(key, 500 * at, 1000, 90, channel) for key, at, channel in played]))
    drawn = zip(roll.boxes["part"], roll.edges(roll.boxes, 0.01), strict=True)
    for (part, one), (other_part, other) in combinations(drawn, 2):
        shared = np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])
        assert part == other_part or shared.min() < 1e-9


def test_the_silence_after_beats_that_were_found_makes_no_bar():
    """Two bars of 4/4 at 400 ticks a beat, a last key let go just late, and a long pause."""
    starts = np.arange(8) * 400
    notes = new_notes(8, start=starts, end=starts + 450, key=np.arange(60, 68), velocity=80)
    grid = Grid(Bars(), 480, (starts.astype(float), np.arange(8.0)))
    song = evolve(mf.Song(notes, message_table(), (6000,)), barring=grid)
    assert [number for number, _ in roll_of(song).bars] == [1, 2]
    assert mf.info(song)["bars"] == len(mf.Piece(song).notation().bars) == 2

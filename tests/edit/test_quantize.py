from itertools import pairwise

import pytest

import midiflow as mf
from tests.edit.listening import midi, note, piece, track
from tests.smf_reference import sounded
from tests.support import quiet, score

pytestmark = quiet


def heard(rows, grid):
    edited = mf.quantize(piece(*rows, division=480), grid)
    return [(row[0], row[1], row[7]) for row in sounded(midi(edited))]


@pytest.mark.parametrize("apart", [False, True])
def test_a_release_stays_before_the_pedal_that_followed_it(apart):
    notes = [note(0, 440, 60), note(455, 900, 62)]
    pedal = [(20, "b0407f"), (445, "b04000"), (470, "b0407f"), (1200, "b04000")]
    tracks = [track(pedal), track(*notes, end=1200)] if apart else [track(*notes, pedal)]
    # From an earlier track, the pedal can only follow the release a tick later.
    assert heard(tracks, "1/8") == [(0, 480 + apart, -1), (480, 1200, -1)]


def test_a_note_keeps_its_instrument_on_either_side_of_a_change():
    assert heard([track((495, "c049"), note(505, 960))], "1/16") == [(480, 960, 73)]
    assert heard([track(note(450, 960), (460, "c049"))], "1/4") == [(480, 960, -1)]


def test_where_two_notes_meet_around_a_change_the_later_gives_way():
    rows = note(470, 960, 60), (480, "c049"), note(490, 960, 62)
    assert heard([track(*rows)], "1/4") == [(480, 960, -1), (481, 960, 73)]


@pytest.mark.parametrize("parts", [5, 6, 7, 9, 10, 12])
def test_exact_tuplets_are_left_alone(parts):
    ticks = [480 * step // parts for step in range(parts + 1)]
    notes = [note(start, end, 60 + n) for n, (start, end) in enumerate(pairwise(ticks))]
    assert [row[0] for row in heard([track(*notes)], "auto")] == ticks[:-1]


def test_the_grid_starts_at_the_bar_line_after_an_upbeat():
    played = score("song(tempo:60 meter:4#4 pickup:1/2 [g/2 c>20 d<20 e*2])")
    assert [event.date for event in mf.quantize(played, "1/4").events()][1:] == [500, 1500, 2500]


def test_only_the_chosen_tracks_are_quantized():
    played = score("song(tempo:60 [track([c>24]) track(instrument:flute [e>24])])")
    assert [event.date for event in mf.quantize(played, "1/4", only="flute").events()] == [50, 0]

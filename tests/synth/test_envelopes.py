import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from tests.support import RATE, sine
from tests.synth.hearing import (
    SINGLE_PRECISION,
    assert_close,
    heard,
    no_numpy_warnings,
    note,
    played,
)

pytestmark = no_numpy_warnings


def levels(shape, milliseconds):
    """The envelope itself: at 1000 Hz, a square wave too slow to turn, from its second sample."""
    score = f"[transpose(semitones:~180 [a*{milliseconds}/1000])]"
    return 2 * heard(score, envelope=shape, instrument="square", rate=1000)[1:]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("none", [1, 1, 1]),
        ("trapezoid:0.004,0.002", [0.25, 0.5, 0.75, 1, 1, 1, 1, 1, 0.5]),
        ("trapezoid:0.004,0.004", [0.25, 0.5, 0.25]),
        ("trapezoid:0,0.002", [1, 1, 0.5]),
        ("trapezoid:0,0", [1, 1, 1]),
        ("adsr:0.002,0.002,0.6,0.003", [0.5, 1, 0.8, 0.6, 0.6, 0.6, 0.6, 0.4, 0.2]),
        ("adsr:0.002,0.002,0.6,0.004", [0.5 * 0.75, 1 * 0.5, 0.8 * 0.25]),
        ("adsr:0,0,0.5,0", [0.5, 0.5, 0.5]),
        # x/(x+1) * (4-x)/(5-x) * (6/4)^2
        ("hyperbola:0.001", [27 / 32, 1, 27 / 32]),
        ("hyperbola:0", [1, 1, 1]),
    ],
)
def test_an_envelope_has_the_levels_worked_out_by_hand(shape, expected):
    assert_close(levels(shape, len(expected) + 1), expected)


@pytest.mark.parametrize("attack", [0.1, 3])
def test_a_long_note_follows_its_envelope_across_blocks(attack):
    corners = [0, attack, attack + 0.2, 4.5, 5], [0, 1, 0.5, 0.5, 0]
    expected = sine(69, 5 * RATE) * np.interp(np.arange(5 * RATE) / RATE, *corners)
    assert_close(heard("[a*5]", envelope=f"adsr:{attack},0.2,0.5,0.5"), expected)


times = st.integers(10, 200).map(lambda milliseconds: milliseconds / 1000)
shapes = st.one_of(
    st.builds("trapezoid:{},{}".format, times, times),
    st.builds("adsr:{},{},{},{}".format, times, times, st.sampled_from([0, 0.5, 1]), times),
)


@given(shapes, st.integers(2, 700))
def test_a_note_of_any_length_starts_and_ends_at_zero_without_a_jump(shape, milliseconds):
    contour = np.pad(levels(shape, milliseconds), 1)
    assert np.abs(np.diff(contour)).max() <= 0.2 + 1e-9  # two ramps of 10 ms at once
    assert 0 <= contour.min() < contour.max() <= 1


@pytest.mark.parametrize("shape", ["trapezoid", "adsr", "hyperbola"])
def test_an_envelope_takes_the_clicks_from_note_edges(shape):
    score = "[a*0.1006 a*0.0028 a*0.3006 silence/10]"  # each ends on a crest
    steepest = 0.5 * 2 * np.pi * 440 / RATE
    assert np.abs(np.diff(heard(score))).max() > 0.45
    assert np.abs(np.diff(heard(score, envelope=shape))).max() < 1.1 * steepest


def test_the_innermost_envelope_wins_and_the_flag_serves_the_rest():
    score = "[a envelope(shape:hyperbola(attack:0.1) [a envelope(shape:none [a])])]"
    alone = [heard("[a]", envelope=shape) for shape in ("adsr", "hyperbola:0.1", "none")]
    assert_close(heard(score, envelope="adsr"), np.concatenate(alone))


def test_events_and_songs_ramp_for_five_milliseconds_unless_told_otherwise():
    time = np.arange(RATE) / RATE
    expected = sine(69, RATE) * np.interp(time, [0, 0.005, 0.995, 1], [0, 1, 1, 0])
    assert_close(played(*note(0, 1000), envelope=None), expected, SINGLE_PRECISION)
    assert_close(heard("[song(tempo:60 [a@127])]"), expected, SINGLE_PRECISION)
    assert_close(
        heard("[song(tempo:60 [envelope(shape:none [a@127])])]"), sine(69, RATE), SINGLE_PRECISION
    )


@pytest.mark.parametrize(
    ("shape", "problem"),
    [
        ("adrs", "did you mean 'adsr'"),
        ("trapezoid:0.1", "takes attack, release"),
        ("adsr:0,0,2,0", "sustain must be from 0 to 1"),
    ],
)
def test_a_wrong_envelope_is_explained(shape, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        heard("[a]", envelope=shape)

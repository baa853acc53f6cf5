"""MIDI played as written. The files come from mido; a tick is a millisecond."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from tests.support import RATE, hertz, key_heard, quiet, sine, smf
from tests.synth.hearing import (
    SINGLE_PRECISION,
    assert_close,
    at,
    control,
    heard,
    no_numpy_warnings,
    note,
    played,
    rms,
    span,
)

pytestmark = no_numpy_warnings
VOLUME, EXPRESSION, PEDAL, SOUND_OFF, RESET, NOTES_OFF = 7, 11, 64, 120, 121, 123
# The most that a4 at full level moves from one sample to the next.
STEEPEST = 0.5 * 2 * np.pi * 440 / RATE


def bend(time, pitch, channel=0):
    return time, "pitchwheel", {"pitch": pitch, "channel": channel}


def parameter(time, number, coarse, fine=0):
    values = {101: 0, 100: number, 6: coarse, 38: fine}
    return [control(time, *pair) for pair in values.items()]


def sysex(time, *data):
    return time, "sysex", {"data": data}


def sounding(start, finish, length, key=69, level=0.5):
    """A sine from `start` to `finish` seconds, amid silence."""
    return np.pad(sine(key, at(finish) - at(start), level), (at(start), at(length) - at(finish)))


def test_a_note_runs_between_the_nearest_samples_at_the_level_of_its_velocity():
    # 7 ms is 308.7 samples, 14 ms is 617.4, and 20 ms is 882.
    expected = np.pad(sine(60, 308, 0.5 * 90 / 127), (309, 265))
    assert_close(played(*note(7, 14, 60, 90), end=20), expected)


def test_a_note_of_no_length_is_silent():
    assert_close(played(*note(5, 5), end=10, envelope="hyperbola"), np.zeros(441))


def test_the_pedal_holds_a_note_until_it_is_lifted():
    samples = played(control(50, PEDAL, 64), *note(0, 100), control(700, PEDAL, 63), end=1000)
    assert_close(samples, sounding(0, 0.7, 1))


@pytest.mark.parametrize(
    "pedal",
    [
        [control(0, PEDAL, 127, channel=1)],
        [control(400, PEDAL, 127)],
        [control(0, PEDAL, 127), control(200, PEDAL, 0)],
        [control(0, PEDAL, 127), control(200, PEDAL, 0), control(350, PEDAL, 127)],
    ],
)
def test_a_pedal_that_is_not_down_at_the_release_holds_nothing(pedal):
    assert_close(played(*note(0, 300), *pedal, end=1000), sounding(0, 0.3, 1))


def test_lifting_and_pressing_the_pedal_at_once_clears_it():
    changes = [control(0, PEDAL, 127), control(500, PEDAL, 0), control(500, PEDAL, 127)]
    samples = played(*changes, *note(0, 100), *note(500, 600, 72), end=1000)
    assert_close(samples, sounding(0, 0.5, 1) + sounding(0.5, 1, 1, 72))


def test_striking_a_key_again_replaces_what_the_pedal_holds_of_it():
    samples = played(control(0, PEDAL, 127), *note(0, 100), *note(400, 500), end=1000)
    assert_close(samples, sounding(0, 0.4, 1) + sounding(0.4, 1, 1))


@pytest.mark.parametrize("number", [SOUND_OFF, NOTES_OFF, 124, 125, 126, 127])
def test_an_all_off_message_ends_the_notes_of_its_channel(number):
    notes = [*note(0, 1000), *note(0, 1000, 60, channel=1), *note(400, 600, 72)]
    expected = sounding(0, 0.4, 1) + sounding(0, 1, 1, 60) + sounding(0.4, 0.6, 1, 72)
    assert_close(played(control(400, number, 0), *notes), expected)


@pytest.mark.parametrize(("number", "finish"), [(NOTES_OFF, 0.8), (SOUND_OFF, 0.4), (RESET, 0.4)])
def test_the_pedal_outlasts_all_notes_off_only(number, finish):
    messages = [control(0, PEDAL, 127), control(400, number, 0), control(800, PEDAL, 0)]
    assert_close(played(*messages, *note(0, 200), end=1000), sounding(0, finish, 1))


@quiet
def test_a_stuck_note_and_a_stuck_pedal_end_with_the_track():
    stuck = smf("00 b0407f  00 90457f  8140 ff2f00")  # 192 ticks, a second
    assert_close(mf.load(stuck).samples(envelope="none"), sine(69, RATE))


@pytest.mark.parametrize(
    ("messages", "semitones"),
    [
        ([bend(0, 4096)], 1),
        ([bend(0, -8192)], -2),
        ([bend(0, 4096, channel=1)], 0),
        ([*parameter(0, 0, 12), bend(0, -4096)], -6),
        ([bend(0, -8192), *parameter(0, 0, 0, 50)], -0.5),
        (parameter(0, 1, 96), 0.5),
        (parameter(0, 1, 0), -1),
        (parameter(0, 2, 71), 7),
        ([*parameter(0, 2, 52), *parameter(0, 1, 80), bend(0, 4096)], -12 + 0.25 + 1),
        ([control(0, 6, 70)], 0),
        ([*parameter(0, 2, 66), control(0, 101, 127), control(0, 100, 127), control(0, 6, 9)], 2),
        ([*parameter(0, 2, 66), control(0, 99, 0), control(0, 98, 2), control(0, 6, 9)], 2),
        ([*parameter(0, 2, 66), bend(0, 4096), control(0, RESET, 0)], 2),
        ([*parameter(0, 2, 66), bend(0, 4096), sysex(0, 0x7E, 0x10, 9, 1)], 0),
        ([sysex(0, 0x7F, 0x7F, 4, 4, 0, 61), sysex(0, 0x7F, 0x7F, 4, 3, 0, 96)], -2.5),
    ],
)
def test_bends_and_tunings_set_the_pitch(messages, semitones):
    assert_close(played(*messages, *note(0, 500)), sine(69 + semitones, at(0.5)))


def test_coarse_tuning_alone_plays_a_scale():
    steps = [0, 2, 4, 5, 7, 9, 11, 12]
    messages = []
    for number, step in enumerate(steps):
        time = 500 * number
        messages += [*parameter(time, 2, 64 + step), *note(time, time + 500, 60)]
    keys = [key_heard(part) for part in np.split(played(*messages), 8)]
    assert keys == [60, 62, 64, 65, 67, 69, 71, 72]


def test_a_note_changes_pitch_as_it_is_bent_without_a_jump():
    samples = played(*note(0, 3000), bend(1003, 4096), *parameter(2001, 2, 52))
    pitches = [hertz(span(samples, start + 0.1, start + 0.9)) for start in range(3)]
    assert pitches == pytest.approx([440, 466.16, 233.08], abs=0.1)
    assert np.abs(np.diff(samples)).max() < STEEPEST * 2 ** (1 / 12) + 1e-6


@given(st.dictionaries(st.integers(0, 200).map(lambda n: 10 * n), st.integers(-8192, 8191)))
def test_the_phase_of_a_bent_note_is_the_sum_of_its_frequencies(bends):
    semitones = np.zeros(2 * RATE)
    for time, pitch in sorted(bends.items()):
        semitones[at(time / 1000) :] = pitch / 4096
    turns = np.cumsum(440 * 2 ** (semitones[at(0.2) : -1] / 12) / RATE)
    samples = played(*note(200, 2000), *(bend(*pair) for pair in bends.items()))
    assert_close(samples[at(0.2) + 1 :], 0.5 * np.sin(2 * np.pi * turns), 1e-6)


@pytest.mark.parametrize(
    ("messages", "gain"),
    [
        ([control(0, VOLUME, 100), control(0, EXPRESSION, 127)], 1),
        ([control(0, VOLUME, 50)], 0.25),
        ([control(0, VOLUME, 127)], 1.6129),
        ([control(0, VOLUME, 0)], 0),
        ([control(0, VOLUME, 50, channel=1)], 1),
        ([control(0, VOLUME, 50), control(0, EXPRESSION, 64)], 0.25 * 4096 / 16_129),
        ([control(0, VOLUME, 50), control(0, EXPRESSION, 64), control(0, RESET, 0)], 0.25),
    ],
)
def test_volume_and_expression_are_squared_and_relative_to_their_defaults(messages, gain):
    assert_close(played(*messages, *note(0, 100)), sine(69, at(0.1), 0.5 * gain))


def test_a_change_of_volume_reaches_a_sounding_note_in_two_milliseconds():
    changes = [control(0, VOLUME, 80), control(500, VOLUME, 0), control(1485, VOLUME, 50)]
    corners = [22_050, 22_138, 65_488, 65_576], [0.64, 0, 0, 0.25]
    expected = sine(69, 2 * RATE) * np.interp(np.arange(2 * RATE), *corners)
    assert_close(played(*changes, *note(0, 2000)), expected)


def test_the_lanes_of_a_song_sound_like_the_messages():
    song = "[song(tempo:60 [voice([a*2@127]) lane(bend:[0 4096]) lane(volume:[100 50])])]"
    expected = played(*note(0, 2000), bend(1000, 4096), control(1000, VOLUME, 50))
    assert_close(heard(song, envelope="none"), expected)


def drum(key, *messages, **sound):
    return played(*messages, *note(0, 10, key, channel=9), **sound)


def centroid(samples):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return (power * np.fft.rfftfreq(len(samples), 1 / RATE)).sum() / power.sum()


def test_drums_sound_like_their_families():
    kick, snare, low_tom, high_tom, hat, open_hat, crash = map(drum, (36, 38, 41, 50, 42, 46, 49))
    assert centroid(kick) < 150 < 1000 < centroid(snare) < 6000 < centroid(hat)
    assert hertz(kick) < 150
    assert 70 < hertz(low_tom) < hertz(high_tom) < 300
    assert len(hat) < at(0.1) < len(open_hat) < RATE < len(crash)


def test_no_two_general_midi_drums_are_alike():
    openings = [np.resize(drum(key), at(0.05)) for key in range(35, 82)]
    assert all(rms(one - other) > 0.01 for one, other in combinations(openings, 2))


@pytest.mark.parametrize("rate", [1000, RATE])
def test_every_drum_key_is_heard_and_dies_away_however_short_its_note(rate):
    for key in range(128):
        samples = drum(key, rate=rate)
        assert 0.19 < np.abs(samples).max() <= 0.8 + 1e-9
        assert samples[0] == 0
        assert abs(samples[-1]) < 0.001


def test_drums_follow_velocity_and_volume_but_no_bend_or_envelope():
    messages = [bend(0, 8191, channel=9), control(0, VOLUME, 50, channel=9)]
    soft = played(*messages, *note(0, 10, 38, 64, channel=9), envelope="adsr")
    assert_close(soft, drum(38) * 0.25 * 64 / 127, SINGLE_PRECISION)


def test_a_drum_by_name_is_that_of_channel_nine():
    assert_close(heard("[snare/100]"), drum(38))


def test_drums_are_the_same_on_every_run(process, here):
    (here / "beat.dj.oz").write_text("[stretch(factor:0.1 [kick snare hat crash])]")
    first, second = (process("render", "beat.dj.oz", "-o", "-").data for _ in range(2))
    assert len(first) > 100_000
    assert first == second

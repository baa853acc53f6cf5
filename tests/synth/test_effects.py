"""The filters that the 2025 language lacks, and identities that all filters keep."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.synth import resources as cache
from midiflow.synth.mix import music_signal
from midiflow.synth.sound import Sound
from tests.support import RATE, sine
from tests.synth.hearing import assert_close, at, heard, no_numpy_warnings, rms, span

pytestmark = no_numpy_warnings
IMPULSE = "[partition([silence/2]) samples([1]) cut(start:0 finish:22049/44100 nil)]"


def response(word, frequency):
    """The gain at each whole number of hertz."""
    return np.abs(np.fft.rfft(heard(f"[{word}(frequency:{frequency} {IMPULSE})]")))


@pytest.mark.parametrize("frequency", [40, 1000, 12_000])
def test_lowpass_is_flat_then_halves_at_its_frequency_then_is_70_db_down(frequency):
    gains = response("lowpass", frequency)
    assert np.abs(gains[: frequency * 3 // 4] - 1).max() < 0.001
    assert gains[frequency] == pytest.approx(0.5, abs=0.001)
    assert gains[frequency * 5 // 4 + 1 :].max() < 10 ** (-70 / 20)


@pytest.mark.parametrize("frequency", [40, 1000, 12_000])
def test_highpass_is_the_mirror_of_lowpass(frequency):
    gains = response("highpass", frequency)
    assert gains[: frequency * 3 // 4].max() < 10 ** (-70 / 20)
    assert gains[frequency] == pytest.approx(0.5, abs=0.001)
    assert np.abs(gains[frequency * 5 // 4 :] - 1).max() < 0.001


def test_a_chord_is_split_into_its_notes_with_no_delay():
    for word, key in (("lowpass", 57), ("highpass", 93)):
        samples = heard(f"[{word}(frequency:700 [[a3 a6]*3])]")
        assert_close(span(samples, 0.1, 2.9), span(sine(key, 3 * RATE), 0.1, 2.9), 0.001)


def test_a_frequency_past_half_the_rate_keeps_all_or_nothing():
    assert_close(heard("[lowpass(frequency:30000 [a])]"), sine(69, RATE))
    assert_close(heard("[highpass(frequency:30000 [a])]"), np.zeros(RATE))


@pytest.mark.parametrize(
    ("music", "expected"),
    [
        ("tremolo(frequency:250 [samples([1 1 1 1 1])])", [1, 0.75, 0.5, 0.75, 1]),
        ("tremolo(frequency:250 depth:1 [samples([2 2 2 2])])", [2, 1, 0, 1]),
        ("tremolo(frequency:0 [samples([1 2])])", [1, 2]),
        # tanh(1) / tanh(2) and tanh(10) / tanh(2)
        ("distortion(drive:2 [samples([0 0.5 ~1 5])])", [0, 0.790013, -1, 1.037315]),
        ("gain(factor:~1.5 [samples([1 ~2])])", [-1.5, 3]),
        ("normalize([samples([0.1 ~0.2])])", [0.5, -1]),
        ("normalize(peak:0.5 [samples([4 ~2])])", [0.5, -0.25]),
        ("normalize([samples([0 0])])", [0, 0]),
        ("reverb(seconds:0 [samples([1 2])])", [1, 2]),
        ("reverb(seconds:0.002 mix:0 [samples([1 2])])", [1, 2, 0, 0]),
    ],
)
def test_an_effect_gives_the_samples_worked_out_by_hand(music, expected):
    assert_close(heard(f"[{music}]", rate=1000), expected, 1e-6)


def test_normalize_finds_a_peak_that_comes_late():
    assert_close(heard("[normalize([a*3 samples([2])])]"), np.append(sine(69, 3 * RATE) / 2, 1))


def test_reverb_is_the_dry_sound_and_a_ring_that_dies_by_60_db():
    samples = heard("[reverb(seconds:2 mix:0.4 [samples([1])])]")
    assert len(samples) == 1 + 2 * RATE
    assert samples[0] == pytest.approx(0.6)
    assert np.square(samples[1:]).sum() == pytest.approx(0.4**2)
    halfway = rms(span(samples, 1.1, 1.5)) / rms(span(samples, 0.1, 0.5))
    assert 20 * np.log10(halfway) == pytest.approx(-30, abs=1)


def test_reverb_adds_its_impulse_response_for_every_sample():
    room = heard("[reverb(seconds:0.02 [samples([1])])]")
    assert_close(heard("[reverb(seconds:0.02 [a*2])]"), np.convolve(sine(69, 2 * RATE), room))


FILTERS = [
    "loop(duration:0 ", "clip(low:0 high:1 ", "echo(delay:0 decay:0 ", "fade(start:0 finish:0 ",
    "cut(start:0 finish:0 ", "reverse(", "crossfade(seconds:1 nil ", "lowpass(frequency:10 ",
    "highpass(frequency:100000 ", "tremolo(frequency:3 ", "distortion(drive:1000 ",
    "reverb(seconds:0 ", "gain(factor:0 ", "normalize(", "repeat(amount:3 ",
]  # fmt: skip


@pytest.mark.parametrize("opening", FILTERS)
@pytest.mark.parametrize("body", ["nil", "[partition([a*0])]", "[samples(nil)]", "[song(nil)]"])
def test_a_filter_of_nothing_is_nothing(opening, body):
    assert_close(heard(f"[{opening}{body}) samples([1])]"), [1])


def test_the_reverb_of_nothing_is_silence():
    assert_close(heard("[reverb(seconds:0.5 nil)]"), np.zeros(at(0.5)))


def test_nested_filters_need_no_cache_to_finish(monkeypatch):
    score = "[" + "lowpass(frequency:8000 [" * 40 + "a*2" + "])" * 40 + "]"
    monkeypatch.setattr(cache, "_MOST_BYTES", 0)
    assert_close(span(heard(score), 0.1, 1.9), span(sine(69, 2 * RATE), 0.1, 1.9), 0.01)


def test_memory_does_not_grow_with_the_number_of_filters():
    music = [mf.Reverb(1, [mf.Note(40 + number % 4, 2)]) for number in range(60)]
    tracemalloc.start()
    try:
        count = sum(block.shape[1] for block in music_signal(music, Sound()).blocks())
        _, most = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == 60 * 3 * RATE
    assert most < 60e6


def mixed(*music):
    return mf.mix(mf.partition_to_timed_list, music, rate=1000)


levels = st.integers(-200, 200).map(lambda number: number / 100)
times = st.integers(0, 60).map(lambda number: number / 1000)
bodies = st.lists(levels, min_size=1, max_size=50).map(mf.Samples)
frequencies = st.integers(10, 600)


@given(bodies, bodies)
def test_reversing_swaps_parts_and_undoes_itself(one, other):
    assert_close(mixed(mf.Reverse([one, other])), mixed(mf.Reverse(other), mf.Reverse(one)))
    assert_close(mixed(mf.Reverse(mf.Reverse(one))), mixed(one))


@given(bodies, times)
def test_two_cuts_that_meet_give_the_whole(body, time):
    assert_close(mixed(mf.Cut(0, time, body), mf.Cut(time, 0.1, body)), mixed(mf.Cut(0, 0.1, body)))


@given(bodies, times)
def test_a_loop_is_a_cut_of_repeats(body, time):
    assert_close(mixed(mf.Loop(time, body)), mixed(mf.Cut(0, time, mf.Repeat(60, body))))


@given(bodies, times, levels)
def test_an_echo_is_a_merge_of_delayed_copies(body, delay, decay):
    gap = mf.Loop(delay, [])
    copies = mf.Merge([(decay**number, [*[gap] * number, body]) for number in range(4)])
    assert_close(mixed(mf.Echo(delay, decay, body, 3)), mixed(copies))


@given(bodies, times, times)
def test_a_fade_out_is_a_reversed_fade_in(body, start, finish):
    backwards = mf.Reverse(mf.Fade(finish, start, mf.Reverse(body)))
    assert_close(mixed(mf.Fade(start, finish, body)), mixed(backwards))


@given(bodies, frequencies)
def test_lowpass_and_highpass_add_up_to_the_body(body, frequency):
    bands = [(1, mf.Lowpass(frequency, body)), (1, mf.Highpass(frequency, body))]
    assert_close(mixed(mf.Merge(bands)), mixed(body))


@given(bodies, bodies, levels, frequencies, times)
def test_convolutions_and_tremolo_are_linear(one, other, level, frequency, seconds):
    for kind, value in ((mf.Lowpass, frequency), (mf.Reverb, seconds), (mf.Tremolo, frequency)):
        parts = [mf.Cut(0, 0.05, body) for body in (one, other)]
        before = kind(value, mf.Merge([(level, parts[0]), (1, parts[1])]))
        after = mf.Merge([(level, kind(value, parts[0])), (1, kind(value, parts[1]))])
        assert_close(mixed(before), mixed(after))


@given(bodies, st.integers(1, 500))
def test_normalize_forgets_any_gain(body, factor):
    assert_close(mixed(mf.Normalize(mf.Gain(factor / 7, body))), mixed(mf.Normalize(body)))

"""The parts and filters of the 2025 language, against values worked out by hand."""

import numpy as np
import pytest

import midiflow as mf
from tests.support import RATE, sine
from tests.synth.hearing import assert_close, at, heard, no_numpy_warnings

pytestmark = no_numpy_warnings
ONES = "samples([1 1 1 1 1 1 1 1 1 1 1])"


def test_a_note_is_half_a_sine_whose_phase_restarts():
    assert_close(heard("[a c#5 c#5]"), np.concatenate([sine(key, RATE) for key in (69, 73, 73)]))


def test_the_first_samples_of_a4_are_those_calculated_by_hand():
    assert_close(heard("[a]")[:3], [0, 0.031324162, 0.062525262])


def test_a_long_note_keeps_its_phase():
    assert_close(heard("[e7*30]"), sine(100, 30 * RATE))


def test_a_silence_is_zeros_and_an_empty_chord_is_nothing():
    assert_close(heard("[silence nil a]"), np.append(np.zeros(RATE), sine(69, RATE)))


@pytest.mark.parametrize(
    ("seconds", "count"), [("0.00011337868", 5), ("1/88200", 0), ("3/88200", 2), ("5/88200", 2)]
)
def test_seconds_round_to_the_nearest_sample_with_ties_to_even(seconds, count):
    assert len(heard(f"[duration(seconds:{seconds} [a])]")) == count
    assert len(heard(f"[loop(duration:{seconds} [samples([1])])]")) == count


def test_rounding_is_note_by_note():
    assert len(heard("[stretch(factor:14/441000 [a a a a a])]")) == 5  # 1.4 samples each


def test_a_chord_is_the_sum_of_its_notes_and_is_not_clamped():
    chord = sine(60, RATE) + sine(64, RATE) + sine(67, RATE)
    assert chord.max() > 1.4
    assert_close(heard("[[c e g]]"), chord)


def test_mean_chords_average_their_notes():
    chord = (sine(60, RATE) + sine(64, RATE) + sine(67, RATE)) / 3
    assert_close(heard("[[c e g] a]", chords="mean"), np.append(chord, sine(69, RATE)))


def test_every_partition_goes_through_the_given_p2t():
    seen = []

    def p2t(partition):
        seen.append([note.key for note in partition])
        return [mf.Note("a5", 0.5), [mf.Note("c", 0.25), mf.Note("e", 0.25)]]

    music = mf.parse("[partition([c]) merge([2#[reverse([partition([d e])])]])]")
    once = np.append(sine(81, at(0.5)), sine(60, at(0.25)) + sine(64, at(0.25)))
    assert_close(mf.mix(p2t, music), np.append(once, 2 * once[::-1]))
    assert seen == [[60], [62, 64]]


def test_a_p2t_that_leaves_a_transformation_is_refused():
    with pytest.raises(mf.MidiflowError, match="only notes, silences and chords"):
        mf.mix(lambda partition: partition, mf.parse("[stretch(factor:2 [a])]"))


# At 1000 Hz a millisecond is a sample.
@pytest.mark.parametrize(
    ("music", "expected"),
    [
        ("samples([0.1 ~0.2]) samples([3])", [0.1, -0.2, 3]),
        ("merge([0.5#[samples([1 1 1])] 0.2#[samples([1 ~1])]])", [0.7, 0.3, 0.5]),
        ("merge([0#[samples([1 1])] ~1#[samples([1])]])", [-1, 0]),
        ("merge(nil)", []),
        ("repeat(amount:3 [samples([1 2])])", [1, 2, 1, 2, 1, 2]),
        ("repeat(amount:0 [samples([1 2])])", []),
        ("loop(duration:0.005 [samples([1 2 3])])", [1, 2, 3, 1, 2]),
        ("loop(seconds:0.002 [samples([1 2 3])])", [1, 2]),
        ("loop(duration:0.003 nil)", [0, 0, 0]),
        ("clip(low:~0.2 high:0.5 [samples([~1 ~0.1 0.4 2])])", [-0.2, -0.1, 0.4, 0.5]),
        ("clip(low:0.1 high:0.1 [samples([~1 1])])", [0.1, 0.1]),
        ("echo(delay:0.002 decay:0.5 [samples([1 2 4])])", [1, 2, 4.5, 1, 2]),
        ("echo(delay:0.002 decay:0.5 repeat:3 [samples([8])])", [8, 0, 4, 0, 2, 0, 1]),
        ("echo(delay:0.0014 decay:1 repeat:3 [samples([1])])", [1, 1, 1, 1]),
        ("echo(delay:0 decay:~0.5 repeat:2 [samples([4])])", [3]),
        ("echo(delay:0.002 decay:0.5 repeat:0 [samples([1])])", [1]),
        ("echo(delay:0.002 decay:0 [samples([1])])", [1, 0, 0]),
        (
            f"fade(start:0.005 finish:0.005 [{ONES}])",
            [0, 0.2, 0.4, 0.6, 0.8, 1, 0.8, 0.6, 0.4, 0.2, 0],
        ),
        (f"fade(start:0.006 finish:0.005 [{ONES}])", [1] * 11),
        ("fade(start:0.002 out:0 [samples([1 1 1])])", [0, 0.5, 1]),
        ("fade(start:0 finish:0.002 [samples([1 1 1])])", [1, 0.5, 0]),
        ("fade(start:0 finish:0 [samples([1 1])])", [1, 1]),
        ("cut(start:0.001 finish:0.003 [samples([1 2 3 4])])", [2, 3]),
        ("cut(start:~0.002 finish:0.003 [samples([1 2])])", [0, 0, 1, 2, 0]),
        ("cut(start:5 finish:5.002 [samples([1 2])])", [0, 0]),
        ("cut(start:0.001 finish:0.001 [samples([1 2])])", []),
        ("reverse([samples([1 2]) samples([3])])", [3, 2, 1]),
        ("crossfade(seconds:0.002 [samples([4 4 4])] [samples([6 6 6])])", [4, 2, 3, 6]),
        ("crossfade(seconds:9 [samples([4 4 4])] [samples([6 6])])", [4, 2, 3]),
        ("crossfade(seconds:0 [samples([4])] [samples([6])])", [4, 6]),
        ("crossfade(seconds:1 nil [samples([6])])", [6]),
    ],
)
def test_a_part_gives_the_samples_worked_out_by_hand(music, expected):
    assert_close(heard(f"[{music}]", rate=1000), expected)


def test_a_long_body_loops_with_its_last_pass_cut_short():
    body = sine(69, 2 * RATE)
    assert_close(heard("[loop(duration:5 [a*2])]"), np.tile(body, 3)[: 5 * RATE])


def test_clip_refuses_a_low_above_its_high():
    with pytest.raises(mf.MidiflowError, match=r"1:2: low \(0.5\) is above high \(0.2\)"):
        heard("[clip(low:0.5 high:0.2 [a])]")


def test_velocity_and_gate_set_a_notes_level_and_sounding_length():
    expected = np.append(sine(69, at(0.5), 0.5 * 50 / 127), np.zeros(at(0.5)))
    assert_close(heard("[a@50!0.5]"), expected)


def test_a_note_that_outlasts_its_part_rings_under_the_next():
    first = np.pad(sine(69, at(1.5)), (0, at(0.5)))
    assert_close(heard("[partition([a!1.5]) partition([silence])]"), first)
    twice = np.pad(first, (0, at(0.5))) + np.pad(first[: at(1.5)], (RATE, 0))
    assert_close(heard("[repeat(amount:2 [partition([a!1.5])])]"), twice)


@pytest.mark.parametrize("word", ["reverse(", "fade(start:0 finish:0.5 "])
def test_filters_that_work_from_the_end_take_the_written_end(word):
    assert_close(heard(f"[{word}[a!3])]"), heard(f"[{word}[a])]"))


def test_passes_of_no_length_all_sound_at_once():
    assert_close(heard("[repeat(amount:3 [partition([kick*0])])]"), 3 * heard("[kick*0]"))


def test_a_partition_and_its_exported_midi_give_the_same_samples(cli, here):
    (here / "tune.dj.oz").write_text("[a*0.37 [c e g]*0.5 silence*0.01 a*0.2 a*0.13]")
    assert cli("export", "tune.dj.oz").code == 0
    assert cli("render", "tune.dj.oz", "-o", "score.wav").code == 0
    assert cli("render", "tune.mid", "--envelope", "none", "-o", "midi.wav").code == 0
    assert (here / "midi.wav").read_bytes() == (here / "score.wav").read_bytes()
    assert len((here / "midi.wav").read_bytes()) == 44 + 2 * at(1.21)


@pytest.mark.parametrize("instrument", ["sine", "square", "triangle", "sawtooth", "pluck"])
@pytest.mark.parametrize("rate", [1000, RATE])
def test_notes_far_out_of_hearing_render_as_numbers(instrument, rate):
    score = "[c12/9 transpose(semitones:178 [a/9]) transpose(semitones:~189 [a/9]) a*0]"
    samples = heard(score, instrument=instrument, rate=rate, envelope="hyperbola")
    assert len(samples) == 3 * round(rate / 9)
    assert np.abs(samples).max() < 0.6


@pytest.mark.parametrize(
    "music",
    [
        "gain(factor:1e200 [gain(factor:1e200 [a])])",
        "echo(delay:0 decay:1e200 repeat:3 [a])",
        "normalize([lowpass(frequency:500 [gain(factor:1e200 [gain(factor:1e200 [a])])])])",
    ],
)
def test_samples_that_overflow_are_an_error(music):
    with pytest.raises(mf.MidiflowError, match="too large to calculate"):
        heard(f"[{music}]")


def test_a_number_past_any_float_is_an_error():
    with mf.limits(digits=1000), pytest.raises(mf.MidiflowError, match="too large to calculate"):
        heard("[gain(factor:1e400 [a])]")


def test_partitions_in_a_row_sound_as_each_does_alone():
    parts = ["partition([dynamic(p) c/10 [e g]/7])", "partition([a/3])", "partition([rest/9 b/9])"]
    alone = [mf.Piece(mf.parse(f"[{part}]")).samples() for part in parts]
    together = mf.Piece(mf.parse(f"[{' '.join(parts)}]")).samples()
    assert np.array_equal(together, np.concatenate(alone))

import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import example, given, settings
from hypothesis import strategies as st

from midiflow.errors import MidiflowError, MidiflowWarning
from midiflow.views.spectrum import COLUMNS, analyse
from tests.support import RATE, sine


def written(folder, samples, rate=RATE):
    soundfile.write(path := folder / "sound.wav", samples, rate, "FLOAT")
    return path


def strongest_hertz(sound, column):
    return sound.power[column].argmax() * sound.rate / 2 / (sound.power.shape[1] - 1)


def test_each_note_shows_at_its_time_pitch_and_level(tmp_path):
    sound = analyse(written(tmp_path, np.r_[sine(69, 2 * RATE), sine(81, 2 * RATE, 0.1)]))
    before, after = COLUMNS // 2 - 20, COLUMNS // 2 + 20
    assert strongest_hertz(sound, before) == pytest.approx(440, abs=6)
    assert strongest_hertz(sound, after) == pytest.approx(880, abs=6)
    assert sound.power[before].max() == pytest.approx(0.5**2, rel=0.05)
    assert sound.highs[after] == pytest.approx(0.1, rel=0.01)
    assert sound.rms[:before].mean() == pytest.approx(0.5 / 2**0.5, rel=0.01)


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    sound = analyse(written(tmp_path, np.c_[sine(69, RATE), -sine(69, RATE)]))
    assert sound.power[COLUMNS // 2].max() == pytest.approx(0.5**2, rel=0.05)


def test_a_cut_reads_only_its_seconds(tmp_path):
    sound = analyse(written(tmp_path, np.r_[sine(69, RATE), sine(81, RATE, 0.1)]), (1, 5))
    assert (sound.start, sound.end) == (1, 2)
    assert sound.highs.max() == pytest.approx(0.1, rel=0.01)


@settings(max_examples=15)
@given(st.integers(1, 200_000))
@example(65_536)
@example(65_537)
@example(1501)
def test_columns_hold_the_extremes_of_their_samples_across_blocks(tmp_path_factory, length):
    samples = np.random.default_rng(length).uniform(-1, 1, length).astype(np.float32)
    sound = analyse(written(tmp_path_factory.mktemp("sound"), samples, 8000))
    count = min(COLUMNS, length)
    slices = [samples[n * length // count : (n + 1) * length // count] for n in range(count)]
    assert sound.lows.tolist() == [each.min() for each in slices]
    assert sound.highs.tolist() == [each.max() for each in slices]
    assert sound.power.any(axis=1).all()


def test_a_long_sound_is_never_whole_in_memory_and_one_click_in_it_shows(tmp_path):
    samples = np.zeros(1200 * 8000, np.float32)
    samples[len(samples) // 3 + 100] = 0.9
    path = written(tmp_path, samples, 8000)
    tracemalloc.start()
    sound = analyse(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 2
    assert sound.highs.argmax() == sound.power.sum(1).argmax() == COLUMNS // 3


def test_samples_that_are_no_numbers_are_drawn_as_silence_with_a_warning(tmp_path):
    with pytest.warns(MidiflowWarning, match="2 samples with no finite value"):
        sound = analyse(written(tmp_path, [0.5, np.nan, np.inf]))
    assert sound.highs.tolist() == [0.5, 0, 0]


def test_a_sound_with_no_samples_is_refused(tmp_path):
    with pytest.raises(MidiflowError, match="no samples"):
        analyse(written(tmp_path, np.zeros(0)))

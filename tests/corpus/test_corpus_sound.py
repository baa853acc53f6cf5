import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.synth.finishing import finished_blocks
from midiflow.synth.sound import Sound
from tests.players import fluidsynth
from tests.support import CORPUS, corpus_rows, hertz, key_heard, needs_corpus, quiet
from tests.synth.hearing import (
    assert_close,
    heard,
    loudness_correlation,
    no_numpy_warnings,
    require_fluidsynth,
    rms,
    span,
)

pytestmark = [needs_corpus, quiet, no_numpy_warnings]
LONGEST_DRUM = 1.4


def conformance(name):
    return mf.load(CORPUS / f"midi/conformance/test-{name}.mid").samples()


@pytest.mark.parametrize("row", corpus_rows("midi/expected.tsv"), ids=lambda row: row["file"])
def test_a_real_file_renders_to_its_length_with_no_nan_and_no_clipping(row):
    sound = Sound()
    signal = mf.load(CORPUS / "midi" / row["file"]).signal(sound)
    count = at_full_scale = peak = 0
    for block in finished_blocks(signal, sound, lambda _: None):
        levels = np.abs(block)
        count, peak = count + block.shape[1], np.maximum(peak, levels.max())
        at_full_scale += np.count_nonzero(levels > 1 - 1e-12)
    assert 0.1 < peak <= 1
    assert at_full_scale <= 8  # the peak itself, which a repeated bar may bring back
    assert -0.01 < count / sound.rate - float(row["seconds"]) < LONGEST_DRUM + 0.01


def test_coarse_tuning_gives_the_c_major_scale():
    notes = np.array_split(conformance("rpn-00-02-coarse-tuning"), 8)
    assert list(map(key_heard, notes)) == [60, 62, 64, 65, 67, 69, 71, 72]


def test_fine_tuning_gives_a_scale_of_quarter_tones():
    pitches = list(map(hertz, np.array_split(conformance("rpn-00-01-fine-tuning"), 25)))
    assert_close(12 * np.diff(np.log2(pitches)), [0.5] * 24, 0.02)


def test_the_damper_holds_the_second_phrase():
    samples = conformance("control-40-damper")
    assert rms(span(samples, 2.1, 2.9)) == 0
    assert rms(span(samples, 6.6, 7.4)) == pytest.approx(2 * rms(span(samples, 0.1, 0.4)), rel=0.02)


def test_the_courses_instruments_are_found_by_their_names():
    folder = CORPUS / "oz/course_instruments"
    for name, written, file in (("woody", "a4", "woody_a4"), ("drums", "c#3", "drums_c3#")):
        sample = soundfile.read(folder / f"{file}.wav")[0]
        samples = heard(f"[instrument(name:{name} [{written}*2])]", wave_dir=folder)
        assert_close(samples[: len(sample)], sample)


SONGS = [row for row in corpus_rows("midi/expected.tsv") if row["file"].startswith("song/")]


@pytest.mark.parametrize(
    "name", [row["file"] for row in sorted(SONGS, key=lambda row: float(row["seconds"]))[:3]]
)
def test_the_general_midi_bank_agrees_with_the_fluidsynth_command(cli, here, name):
    require_fluidsynth()
    assert cli("render", CORPUS / "midi" / name, "--soundfont", "gm", "-o", "ours.wav").code == 0
    theirs = fluidsynth(CORPUS / "midi" / name, "-R", 1, "-C", 1, stereo=True)
    assert loudness_correlation(soundfile.read("ours.wav", dtype="float32")[0], theirs) > 0.98

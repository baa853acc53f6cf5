"""The two scores that show off the language."""

import re

import mido
import numpy as np
import pytest
import soundfile

from midiflow.formats.oz.words import WORDS
from tests.support import FIXTURES, RATE
from tests.synth.hearing import rms

EVERY_WORD, WALTZ = FIXTURES / "every_word.dj.oz", FIXTURES / "paper_lanterns.dj.oz"


def test_every_word_of_the_language_is_in_its_fixture():
    code = re.sub("%.*", "", EVERY_WORD.read_text())
    assert set(WORDS) <= set(re.findall(r"(\w+)\(", code))


def test_the_score_of_every_word_renders_and_exports_to_one_length(cli):
    assert cli("render", EVERY_WORD, "--peak", "refuse") == (0, b"", "")
    assert "MIDI cannot carry" in cli("export", EVERY_WORD).err
    seconds = 3 + 5 / RATE + 1.3 + 1 + 0.6 + 0.5 + 0.75 + 1.7 + 1 + 1 + 3
    assert soundfile.info("every_word.wav").duration == pytest.approx(seconds, abs=0.001)
    assert mido.MidiFile("every_word.mid").length == pytest.approx(seconds, abs=0.001)


def test_the_waltz_is_a_minute_in_several_voices_with_no_warning_or_gap(cli):
    assert cli("render", WALTZ, "--peak", "refuse") == (0, b"", "")
    assert cli("export", WALTZ) == (0, b"", "")
    samples, file = soundfile.read("paper_lanterns.wav")[0], mido.MidiFile("paper_lanterns.mid")
    assert 55 < file.length < 65
    assert len(samples) / RATE == pytest.approx(file.length, abs=0.001)
    assert len({message.channel for message in file if message.type == "note_on"}) >= 5
    assert min(map(rms, np.array_split(samples, 60))) > 0.005

"""The witnesses and the ear that other tests rely on, and what they make of an export."""

import numpy as np
import pytest

import midiflow as mf
from tests.players import fluidsynth, timidity
from tests.support import FIXTURES, RATE, key_heard, pitch_heard, saved, sine
from tests.synth.hearing import midi, note, span


@pytest.mark.parametrize("key", [24, 40.3, 64, 69.5, 96])
@pytest.mark.parametrize("levels", [(1,), (0.3, 1, 0.2), (0, 1, 1), (0.4, 0.1, 1)])
def test_a_pitch_is_heard_whichever_partial_is_strongest(key, levels):
    partials = [sine(key + 12 * np.log2(n), RATE // 2, a) for n, a in enumerate(levels, 1)]
    assert pitch_heard(sum(partials)) == pytest.approx(key, abs=0.03)


@pytest.mark.parametrize("player", [timidity, fluidsynth])
def test_a_player_gives_each_note_at_its_time_and_pitch(player):
    keys = range(40, 90, 4)
    notes = [note(500 * n, 500 * n + 500, key) for n, key in enumerate(keys, 1)]
    samples = player(midi(*(message for pair in notes for message in pair)))
    assert np.argmax(np.abs(samples) > 1e-4) / RATE == pytest.approx(0.5, abs=0.01)
    heard = [key_heard(span(samples, n / 2 + 0.1, n / 2 + 0.45)) for n, _ in enumerate(keys, 1)]
    assert heard == list(keys)


@pytest.mark.parametrize("player", [timidity, fluidsynth])
@pytest.mark.parametrize("layout", ["auto", "1"])
def test_a_player_plays_the_pitches_of_an_exported_score(player, layout):
    samples = player(saved(mf.load(FIXTURES / "ode_to_joy.dj.oz"), "midi", smf=layout))
    heard = [key_heard(span(samples, n / 2 + 0.1, n / 2 + 0.45)) for n in range(12)]
    assert heard == [66, 66, 67, 69, 69, 67, 66, 64, 62, 62, 64, 66]

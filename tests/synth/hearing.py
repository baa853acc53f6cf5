"""Making and measuring sound in the synth's tests."""

import io

import mido
import numpy as np
import pytest
import soundfile

import midiflow as mf
from tests.support import RATE, missing

SINGLE_PRECISION = 2e-7


def heard(score, **sound):
    return mf.mix(mf.partition_to_timed_list, mf.parse(score), **sound)


def assert_close(samples, expected, within=1e-9):
    assert np.shape(samples) == np.shape(expected)
    np.testing.assert_allclose(samples, expected, rtol=0, atol=within)


def at(seconds, rate=RATE):
    return round(seconds * rate)


def span(samples, start, finish):
    return samples[at(start) : at(finish)]


def rms(samples):
    return np.sqrt(np.mean(np.square(samples)))


def midi(*messages, end=None):
    """A MIDI file, written by mido, from (millisecond, type, fields) rows."""
    track, now = mido.MidiTrack(), 0
    for time, kind, fields in sorted(messages, key=lambda row: row[0]):
        track.append(mido.Message(kind, time=time - now, **fields))
        now = time
    track.append(mido.MetaMessage("end_of_track", time=(end or now) - now))
    file = io.BytesIO()
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=file)
    return file.getvalue()


def note(start, finish, key=69, velocity=127, channel=0):
    return [
        (start, "note_on", {"note": key, "velocity": velocity, "channel": channel}),
        (finish, "note_off", {"note": key, "channel": channel}),
    ]


def control(time, number, value, channel=0):
    return time, "control_change", {"control": number, "value": value, "channel": channel}


def played(*messages, end=None, envelope="none", **sound):
    return mf.load(midi(*messages, end=end)).samples(envelope=envelope, **sound)


def write_sound(path, samples, rate=RATE, subtype="DOUBLE"):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, subtype)


def require_fluidsynth():
    try:
        import fluidsynth  # noqa: F401
    except ImportError:
        missing("FluidSynth")


def loudness_correlation(one, other):
    """Of the two sounds' levels in windows of 50 ms."""
    window = RATE // 20
    count = min(len(one), len(other)) // window
    levels = [
        np.sqrt(np.square(sound[: count * window]).reshape(count, -1).mean(axis=1))
        for sound in (one, other)
    ]
    return np.corrcoef(levels)[0, 1]


# A numpy warning would reach the user's terminal.
no_numpy_warnings = pytest.mark.filterwarnings("error::RuntimeWarning")

"""What tests in several folders share."""

import csv
import io
import os
import shutil
import struct
from collections import defaultdict
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

import mido
import numpy as np
import pytest

import midiflow as mf

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "fixtures"
SHARED = ROOT.parent / "shared"
CORPUS = SHARED / "corpus"
GM_BANK = Path(find_spec("pretty_midi").origin).with_name("TimGM6mb.sf2")
RATE = 44_100
LOWEST_HERTZ = 25  # below a piano's lowest key
LAGS_A_SAMPLE = 16  # a high note's period is only a few samples
NEARLY = 0.95  # so odd partials with a fortieth of the energy tell a note from its octave

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus is absent")
quiet = pytest.mark.filterwarnings("ignore::midiflow.errors.MidiflowWarning")


def corpus_rows(table):
    """The rows of one of the corpus's tables, or none without the corpus."""
    if not CORPUS.is_dir():
        return []
    with (CORPUS / table).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def missing(what):
    """Skip for want of a system package, except under CI, which installs them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def program(name):
    return shutil.which(name) or missing(name)


def smf(*tracks, form=1, division=96):
    """A MIDI file from tracks in hex, where # starts a comment."""
    bodies = [
        bytes.fromhex("".join(line.partition("#")[0] for line in track.splitlines()))
        for track in tracks
    ]
    header = struct.pack(">4sIHHH", b"MThd", 6, form, len(tracks), division)
    return header + b"".join(b"MTrk" + len(body).to_bytes(4) + body for body in bodies)


def hertz(samples, rate=RATE):
    """The strongest frequency in some samples."""
    size = 1 << 19
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size)).argmax() * rate / size


def pitch_heard(samples, rate=RATE):
    """The pitch of one note as a fractional MIDI key, from its period, whatever its partials.

    The period is the first lag at which the sound is nearly as like itself as it ever gets.
    """
    samples = samples - np.mean(samples)
    count = len(samples)
    power = np.abs(np.fft.rfft(samples, 2 * count)) ** 2
    lags = np.arange(min(count // 2, rate // LOWEST_HERTZ) * LAGS_A_SAMPLE) / LAGS_A_SAMPLE
    products = np.fft.irfft(power, 2 * count * LAGS_A_SAMPLE)[: len(lags)] * LAGS_A_SAMPLE
    energy = np.append(0, np.cumsum(samples**2))
    assert energy[-1] > 0, "silence has no pitch"
    head, tail = (np.interp(x, np.arange(count + 1), energy) for x in (count - lags, lags))
    likeness = products / np.sqrt(head * (energy[-1] - tail))
    likeness[: np.argmax(likeness < 0)] = 0  # any sound is like itself at once
    good = likeness >= NEARLY * likeness.max()
    first = good.argmax()
    last = first + np.append(good[first:], False).argmin()
    period = lags[first + likeness[first:last].argmax()]
    return 69 + 12 * np.log2(rate / period / 440)


def key_heard(samples, rate=RATE):
    """The MIDI key nearest to the pitch of one note."""
    return round(pitch_heard(samples, rate))


def sine(key, count, level=0.5, rate=RATE):
    """The specified note."""
    return level * np.sin(2 * np.pi * 440 * 2 ** ((key - 69) / 12) * np.arange(count) / rate)


def score(text):
    return mf.Piece(mf.parse(text))


def saved(piece, form, **options):
    """The bytes of a piece in a format."""
    file = io.BytesIO()
    piece.save(file, form, **options)
    return file.getvalue()


def mido_notes(data):
    """(key, start, end, velocity, channel) in milliseconds, as mido reads a file's bytes."""
    now, held, notes = 0.0, defaultdict(list), []
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time * 1000
        if message.type == "note_on" and message.velocity:
            held[message.note, message.channel].append((now, message.velocity))
        elif message.type in ("note_on", "note_off"):
            start, velocity = held[message.note, message.channel].pop(0)
            notes.append((message.note, round(start, 3), round(now, 3), velocity, message.channel))
    return sorted(notes, key=lambda note: (note[1], note[4], note[0]))


def mido_messages(data, *kinds):
    """(milliseconds, message) for some kinds of message, as mido reads a file's bytes."""
    messages = list(mido.MidiFile(file=io.BytesIO(data)))
    times = accumulate(message.time * 1000 for message in messages)
    return [(round(t, 3), m) for t, m in zip(times, messages, strict=True) if m.type in kinds]

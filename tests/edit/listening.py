"""What the tests of edits share: what a file sounds like, and small files to edit."""

from collections import Counter
from itertools import groupby
from operator import itemgetter

import numpy as np

import midiflow as mf
from midiflow.song.state import State
from midiflow.song.stream import played_messages
from tests.smf_reference import sounded
from tests.strategies import variable_length
from tests.support import RATE, saved, smf

BEAT, BAR = 96, 384
GM_ON, XG_ON = "f0 05 7e7f0901 f7", "f0 08 43104c00007e00 f7"
GS_RESET = "f0 0a 4110421240007f0041 f7"


def track(*rows, end=0):
    """A track in hex from (tick, hex) rows, or lists of them."""
    flat = [each for row in rows for each in (row if isinstance(row, list) else [row])]
    body, now = "", 0
    last = max([end, *(tick for tick, _ in flat)])
    for tick, message in [*sorted(flat, key=lambda row: row[0]), (last, "ff2f00")]:
        body, now = f"{body} {variable_length(tick - now).hex()} {message}", tick
    return body


def note(start, end, key=69, channel=0, velocity=100):
    return [(start, f"9{channel:x}{key:02x}{velocity:02x}"), (end, f"8{channel:x}{key:02x}40")]


def text(kind, words):
    return f"ff{kind:02x}{len(words.encode()):02x}{words.encode().hex()}"


def piece(*tracks, **header):
    return mf.load(smf(*tracks, **header))


def midi(edited):
    return saved(edited, "midi")


def loudness(samples, start, end):
    """Between two times in seconds."""
    return float(np.sqrt(np.mean(samples[int(start * RATE) : int(end * RATE)] ** 2)))


def heard_between(data, start, end):
    """What an independent player strikes between two ticks, cut off there and counted from 0."""
    return Counter(
        (on - start, min(off, end) - start, port, channel, key, velocity, bank, max(program, 0))
        for on, off, port, channel, key, velocity, bank, program, _ in sounded(data)
        if start <= on < end
    )


def settings_between(data, start, end):
    """For each note struck between two ticks: if it is a drum, its loudness, tuning and pan."""
    song, state, found = mf.load(data).song(), State(), Counter()
    for tick, rows in groupby(played_messages(song, 2 * song.division), itemgetter(0)):
        struck = []
        for _, port, message in rows:
            device, number = state[port], message.status & 15
            device.follow(message)
            if message.status >> 4 == 9 and message.second and start <= tick < end:
                struck.append((device, number, message[1:3], device.channels[number].drums))
        for device, number, key, drums in struck:
            tuning = 0 if drums else round(device.semitones(number), 2)
            level, pan = round(device.gain(number) ** 0.5, 1), device.channels[number].control(10)
            found[tick - start, *key, drums, level, tuning, pan] += 1
    return found

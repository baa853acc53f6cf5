"""Songs as people play them, and what a test needs to edit the text of their imports."""

import io
import random
import re
import tempfile
from collections import defaultdict, deque
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mido

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.errors import reporting
from tests.support import saved

BEAT, BAR, BARS = 480, 1920, 12
COMMENT = "% How it was played."
RHYTHMS = [[1, 1, 1, 1], [2, 1, 1], [1, 0.5, 0.5, 2], [0.5, 0.5, 1, 1, 1], [1, 1, 2]]
SCALE = [72, 74, 76, 77, 79, 81, 83, 84]
CHORDS = [(48, 52, 55), (53, 57, 60), (55, 59, 62), (45, 48, 52)]
WORDS = [
    "sun",
    "rain",
    "wind",
    "snow",
    "hill",
    "road",
    "lane",
    "home",
    "star",
    "moon",
    "lake",
    "tree",
]


class Note(NamedTuple):
    track: int
    start: int
    key: int
    length: int
    velocity: int
    release: int
    channel: int


class Played(NamedTuple):
    """A file as mido reads it. Messages are (track, tick, message without its time)."""

    notes: list
    messages: list
    file: mido.MidiFile

    def of(self, kind):
        return [row for row in self.messages if row[2].type == kind]


def midi_bytes(tracks, form=1, division=BEAT):
    """Tracks of (tick, message), in which ends come first within a tick."""
    file = mido.MidiFile(type=form, ticks_per_beat=division)
    for events in tracks:
        track, now = file.add_track(), 0
        for tick, message in sorted(events, key=lambda e: (e[0], e[1].type != "note_off")):
            track.append(message.copy(time=tick - now))
            now = tick
    file.save(file=(stream := io.BytesIO()))
    return stream.getvalue()


def note(start, length, key, velocity=80, channel=0, release=64):
    on = mido.Message("note_on", note=key, velocity=velocity, channel=channel)
    off = mido.Message("note_off", note=key, velocity=release, channel=channel)
    return [(start, on), (start + length, off)]


def control(tick, number, value, channel=0):
    return tick, mido.Message("control_change", control=number, value=value, channel=channel)


def meta(tick, kind, **fields):
    return tick, mido.MetaMessage(kind, **fields)


def _heading(name, channel, program):
    change = mido.Message("program_change", channel=channel, program=program)
    return [meta(0, "track_name", name=name), (0, change), control(0, 7, 100, channel)]


def _tune(chance):
    """Bars of (beat, beats, key). Bars 5 and 6 are alike, and 9 and 10 are 1 and 2 again."""
    bars = []
    for _ in range(BARS):
        rhythm = chance.choice(RHYTHMS)
        bars.append([(sum(rhythm[:n]), r, chance.choice(SCALE)) for n, r in enumerate(rhythm)])
    bars[5], bars[8:10] = bars[4], bars[:2]
    return bars, [CHORDS[0 if number == 5 else number % 4] for number in range(BARS)]


def _human(chance, channel, tick_of=lambda beat: round(beat * BEAT), spread=12):
    def play(beat, beats, key, velocity=80):
        start = max(0, tick_of(beat) + chance.randint(-spread, spread))
        length = round((tick_of(beat + beats) - tick_of(beat)) * chance.uniform(0.8, 0.88))
        touch, release = velocity + chance.randint(-7, 7), chance.randint(30, 60)
        return note(start, length, key, touch, channel, release)

    return play


@cache
def band(seed, form=1):
    """A humanised song: a sung tune with bends, pedalled chords, drums and a wavering tempo."""
    chance = random.Random(seed)
    tune, chords = _tune(chance)
    conductor = [
        meta(0, "track_name", name="Band"),
        meta(0, "time_signature", numerator=4, denominator=4),
        meta(0, "key_signature", key="C"),
        (0, mido.Message("sysex", data=[126, 127, 9, 1])),
        *(meta(n * BAR, "set_tempo", tempo=600_000 + 1000 * (n % 3)) for n in range(BARS)),
    ]
    voice, keys, drums = _heading("Voice", 0, 73), _heading("Keys", 1, 4), _heading("Drums", 9, 0)
    sing, strike, hit = (_human(chance, channel) for channel in (0, 1, 9))
    for bar in range(BARS):
        for beat, beats, key in tune[bar]:
            voice += (events := sing(4 * bar + beat, beats, key))
            text = "/" * (beat == 0) + chance.choice(WORDS) + " "
            voice.append(meta(events[0][0], "lyrics", text=text))
        bends = (mido.Message("pitchwheel", pitch=chance.randint(-300, 300)) for _ in range(3))
        voice += [(bar * BAR + 700 + 40 * n, bend) for n, bend in enumerate(bends)]
        keys += [
            e for beat in (0, 2) for k in chords[bar] for e in strike(4 * bar + beat, 2, k, 64)
        ]
        keys += [control(bar * BAR + 60 + bar, 64, 127, 1), control(bar * BAR + 1800, 64, 0, 1)]
        keys.append(control(bar * BAR + 300, 11, 90 + bar, 1))
        for beat in range(4):
            drums += hit(4 * bar + beat, 0.25, 42) + hit(4 * bar + beat, 0.25, 36 + beat % 2 * 2)
    tracks = [conductor, voice, keys, drums]
    return midi_bytes(tracks if form else [[event for own in tracks for event in own]], form)


@cache
def recital(seed):
    """A piano played without a click, and the table of its beats."""
    chance = random.Random(seed)
    tune, chords = _tune(chance)
    beats = [700]
    for _ in range(4 * BARS + 1):
        beats.append(beats[-1] + chance.randint(600, 680))

    def tick_of(beat):
        whole = int(beat)
        return round(beats[whole] + (beat - whole) * (beats[whole + 1] - beats[whole]))

    play, events = _human(chance, 0, tick_of), [meta(0, "set_tempo", tempo=500_000)]
    for bar in range(BARS):
        events += [e for beat, length, key in tune[bar] for e in play(4 * bar + beat, length, key)]
        events += [
            e for beat in (0, 2) for k in chords[bar] for e in play(4 * bar + beat, 2, k, 70)
        ]
        for step, value in enumerate([20, 0, 0, 50, 90, 120 + bar % 5]):
            events.append(control(beats[4 * bar] + 30 + 25 * step + bar, 64, value))
    rows = (f"{tick / 960},{n // 4 + 1},{n % 4 + 1}\n" for n, tick in enumerate(beats))
    return midi_bytes([events], form=0), "seconds,bar,beat\n" + "".join(rows), beats[::4]


def played(data):
    file, notes, messages = mido.MidiFile(file=io.BytesIO(data)), [], []
    for number, track in enumerate(file.tracks):
        tick, sounding = 0, defaultdict(deque)
        for message in track:
            tick += message.time
            if message.type == "note_on" and message.velocity:
                sounding[message.channel, message.note].append((tick, message.velocity))
            elif message.type in ("note_on", "note_off"):
                start, velocity = sounding[message.channel, message.note].popleft()
                release = message.velocity if message.type == "note_off" else 64
                values = message.note, tick - start, velocity, release, message.channel
                notes.append(Note(number, start, *values))
            elif message.type != "end_of_track":
                messages.append((number, tick, message.copy(time=0)))
    return Played(sorted(notes), messages, file)


@cache
def imported(data, beats=None, **options):
    """The text of an import, on the bars of a table of `beats` if there is one."""
    with reporting(quiet=True), tempfile.TemporaryDirectory() as folder:
        song = mf.read_midi(data)
        if beats:
            (path := Path(folder, "beats.csv")).write_text(beats)
            song = barred(song, path)
        return saved(mf.Piece(song), "oz", **options).decode()


def exported(text):
    """The file of a score, and what was said in making it."""
    with reporting(quiet=True) as said:
        data = saved(mf.load(text.encode(), "oz"), "midi")
    return played(data), [report.message for report in said]


def in_music(text, edit):
    """A score whose music went through `edit`, which must change it."""
    music, take = text.split(COMMENT)
    edited = edit(music)
    assert edited != music
    return edited + COMMENT + take


def replaced(text, old, new, count=1):
    return in_music(text, lambda music: re.sub(old, new, music, count=count))

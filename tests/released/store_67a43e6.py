"""Write `stored/` with release 67a43e6. Its files stand for what users keep: never edit them.

Run it in an unpacked release, as `PYTHONPATH=. python PATH/TO/store_67a43e6.py`.
"""

import json
import shutil
import warnings
from pathlib import Path

import mido
from mido import Message, MetaMessage

import midiflow as mf

STORED = Path(__file__).with_name("stored")
EXTENSIONS = {"csv": "csv", "json": "json", "scheme": "scm", "tracks": "txt"}
SONGS = ("groove", "nocturne", "old_hundredth", "paper_lanterns")
SMPTE_25_FRAMES_OF_40_TICKS = -25 * 256 + 40
SCALE = (60, 62, 64, 65, 67, 69, 71, 72)


def note(start, length, key, velocity=90, channel=0, release=64):
    return [
        (start, Message("note_on", note=key, velocity=velocity, channel=channel)),
        (start + length, Message("note_off", note=key, velocity=release, channel=channel)),
    ]


def scale(step, length, channel=0, shift=0):
    notes = (note(i * step, length, key + shift, channel=channel) for i, key in enumerate(SCALE))
    return [pair for pairs in notes for pair in pairs]


def meta(tick, kind, **fields):
    return [(tick, MetaMessage(kind, **fields))]


def message(tick, kind, **fields):
    return [(tick, Message(kind, **fields))]


def midi_file(*tracks, form=1, division=480):
    file = mido.MidiFile(type=form, ticks_per_beat=division)
    for pairs in tracks:
        track, now = file.add_track(), 0
        for tick, event in sorted(pairs, key=lambda pair: pair[0]):
            track.append(event.copy(time=tick - now))
            now = tick
    return file


def pickup():
    tune = note(0, 480, 67, 60)
    for bar in range(12):
        start = 480 + bar * 1440
        tune += note(start, 960, SCALE[bar % 8] + 12, 100) + note(start + 960, 480, 67, 60)
        tune += note(start, 1440, SCALE[bar % 3] - 12, 100)
    meter = meta(0, "time_signature", numerator=3, denominator=4)
    return midi_file(meter + meta(0, "key_signature", key="F"), tune)


def lengths():
    gated = [p for i, k in enumerate(SCALE) for p in note(i * i * 240, (2 * i + 1) * 120, k)]
    gapped = [p for i, k in enumerate(SCALE) for p in note(i * i * 240, i * 480 + 233, k, 80, 1)]
    played = [
        pair
        for i, key in enumerate(SCALE)
        for pair in note(i * 480 + 9 * (i % 3 - 1) + 9 * (i == 0), 301 + 47 * i, key, 50 + i, 2, i)
    ]
    odd = note(0, 0, 60, channel=3) + note(160, 160, 61, channel=3) + note(320, 900, 63, channel=3)
    return midi_file(gated, gapped, played, odd)


def programs():
    early = note(0, 480, 60) + message(0, "program_change", program=40)
    late = message(480, "program_change", program=41) + note(480, 480, 62)
    late += message(480, "program_change", program=42) + note(960, 480, 64)
    drums = message(0, "program_change", program=25, channel=9) + scale(240, 60, 9, -24)
    return midi_file(early + late, drums)


def lanes():
    conductor = meta(0, "track_name", name="It's a 'test'") + meta(1920, "marker", text="Café")
    conductor += meta(1920, "time_signature", numerator=6, denominator=8)
    tune = scale(480, 480) + meta(960, "key_signature", key="F#m") + meta(5000, "end_of_track")
    for i in range(8):
        conductor += meta(i * 480, "set_tempo", tempo=500_001 + 7919 * i)
        tune += meta(i * 480, "lyrics", text=("la ", "li-", "lo\r")[i % 3])
        tune += message(i * 120, "pitchwheel", pitch=2340 * i - 8192)
        tune += message(i * 240 + 5, "control_change", control=11, value=127 - 9 * i)
        tune += message(i * 480 + 60, "control_change", control=64, value=127 * (1 - i % 2))
        tune += message(i * 60, "aftertouch", value=10 * i)
    tune += message(100, "polytouch", note=60, value=33)
    for control, value in ((101, 0), (100, 0), (6, 12), (38, 0), (3, 5)):
        tune += message(0, "control_change", control=control, value=value)
    return midi_file(conductor, tune + meta(2400, "set_tempo", tempo=400_000))


def sysex():
    setup = message(0, "sysex", data=[0x7E, 0x7F, 0x09, 0x01])
    setup += message(0, "sysex", data=[0x41, 0x10, 0x42, 0x12, 0x40, 0x00, 0x7F, 0x00, 0x41])
    setup += message(10, "sysex", data=[0x41, 0x10, 0x42, 0x12, 0x40, 0x11, 0x15, 0x02, 0x18])
    setup += meta(0, "sequencer_specific", data=[0, 0, 65, 1]) + meta(0, "smpte_offset", hours=1)
    return midi_file(setup + meta(0, "copyright", text="None"), scale(240, 200))


def ports():
    return midi_file(
        *(
            meta(0, "midi_port", port=port)
            + meta(0, "channel_prefix", channel=0)
            + message(0, "program_change", program=20 + port)
            + scale(480, 400, shift=-12 * port)
            for port in (0, 1)
        )
    )


def format0():
    setup = meta(0, "set_tempo", tempo=600_000) + message(0, "program_change", channel=4, program=9)
    parts = scale(96, 90) + scale(48, 48, 4, 12) + scale(96, 10, 9, -24)
    return midi_file(setup + parts, form=0, division=96)


def format2():
    first = meta(0, "set_tempo", tempo=400_000) + scale(480, 480)
    return midi_file(first, meta(0, "set_tempo", tempo=750_000) + scale(240, 200, 1), form=2)


def smpte():
    return midi_file(scale(333, 250), division=SMPTE_25_FRAMES_OF_40_TICKS)


def store_midi_files():
    for make in (pickup, lengths, programs, lanes, sysex, ports, format0, format2, smpte):
        make().save(STORED / f"{make.__name__}.mid")
    for name in SONGS:
        mf.load(f"fixtures/{name}.dj.oz").save(STORED / f"{name}.mid")
    mf.load("fixtures/au_clair_de_la_lune.scm").save(STORED / "classic.mid")
    for path in STORED.glob("*.mid"):
        mf.load(path).save(path.with_suffix(".import.dj.oz"))


def store_fixtures():
    for name in ("every_word.dj.oz", "groove.dj.oz", "ode_to_joy.dj.oz", "frere_jacques.stack"):
        mf.load(f"fixtures/{name}").save(STORED / f"{name.split('.')[0]}.dj.oz")
    for name in ("nocturne.dj.oz", "frere_jacques.solfege.txt"):
        piece, stem = mf.load(f"fixtures/{name}"), name.split(".")[0]
        piece.save(STORED / f"{stem}.plain.dj.oz", plain=True)
        for form, extension in EXTENSIONS.items():
            piece.save(STORED / f"{stem}.{extension}", form)
    mf.load("fixtures/frere_jacques.solfege.txt").save(STORED / "solfege.dj.oz")
    mf.quantize(mf.load(STORED / "nocturne.mid"), "1/8").save(STORED / "quantized.dj.oz")


def store_meanings():
    lines = []
    for path in sorted(STORED.iterdir()):
        piece = mf.load(path, strict=True)
        meaning = {"format": piece.format, "seconds": piece.seconds, "events": piece.events()}
        lines.append(f'"{path.name}":{json.dumps(meaning, separators=(",", ":"))}')
    STORED.with_name("meanings.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mf.MidiflowWarning)
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    store_midi_files()
    store_fixtures()
    store_meanings()

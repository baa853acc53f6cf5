"""A program written against the Python API of release 67a43e6. Add to it; change nothing."""

import inspect
import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import midiflow as mf

pytestmark = pytest.mark.usefixtures("here")

CALL = [(60, 0, 500, 120, 0), (64, 500, 500, 120, 1)]
BODY, MUSIC = [mf.Note("a")], [mf.Partition(["a"])]
STYLE = mf.Style(velocity=90)
BAND = b"song(name:'Band' tempo:60 [track(name:'Lead' instrument:flute [c d e f | g*4])])"

# Each class, with its arguments in their order.
WORDS = {
    "Note": {"key": 61, "duration": 2, "style": STYLE},
    "Silence": {"duration": 2},
    "Chord": {"notes": BODY},
    "Tie": {"duration": 2},
    "Barline": {},
    "Stretch": {"factor": 2, "body": BODY},
    "Duration": {"seconds": 2, "body": BODY},
    "Transpose": {"semitones": 2, "body": BODY},
    "Repeat": {"amount": 2, "body": BODY},
    "Drone": {"note": BODY[0], "amount": 2},
    "Mute": {"amount": 2},
    "Instrument": {"name": "square", "body": BODY},
    "Envelope": {"shape": "adsr", "body": BODY},
    "Line": {"body": BODY, "style": STYLE},
    "Voice": {"body": BODY, "style": STYLE},
    "Partition": {"body": BODY},
    "Samples": {"values": [0.0, 0.5]},
    "Wave": {"path": "wave/knock.wav"},
    "Merge": {"layers": [(0.5, MUSIC)]},
    "Crossfade": {"seconds": 0.5, "first": MUSIC, "second": MUSIC},
    "Loop": {"duration": 2, "body": MUSIC},
    "Clip": {"low": -0.25, "high": 0.25, "body": MUSIC},
    "Echo": {"delay": 0.25, "decay": 0.5, "body": MUSIC, "repeat": 2},
    "Fade": {"start": 0.25, "finish": 0.5, "body": MUSIC},
    "Cut": {"start": 0.25, "finish": 0.5, "body": MUSIC},
    "Reverse": {"body": MUSIC},
    "Lowpass": {"frequency": 200, "body": MUSIC},
    "Highpass": {"frequency": 200, "body": MUSIC},
    "Tremolo": {"frequency": 4, "body": MUSIC, "depth": 0.25},
    "Distortion": {"drive": 2, "body": MUSIC},
    "Reverb": {"seconds": 0.5, "body": MUSIC, "mix": 0.5},
    "Gain": {"factor": 0.5, "body": MUSIC},
    "Normalize": {"body": MUSIC, "peak": 0.5},
    "Track": {"body": BODY, "settings": {"volume": 90}, "style": STYLE, "length": 4},
    "Arrangement": {
        "body": [mf.Track(BODY)],
        "settings": {"tempo": 96},
        "format": 0,
        "ticks": 96,
        "frames": 0,
        "round": "down",
        "encoding": "cp1252",
        "pickup": 1,
        "length": 4,
    },
    "Set": {"settings": {"volume": 90}, "style": mf.Style(channel=2)},
    "Lane": {"setting": "volume", "body": [mf.Point(90)], "step": 2, "style": mf.Style(channel=2)},
    "Point": {"value": 90, "duration": 2},
}
DEFAULTS = {
    "Note": {"duration": 1},
    "Silence": {"duration": 1},
    "Tie": {"duration": 1},
    "Point": {"duration": 1},
    "Lane": {"step": 1},
    "Echo": {"repeat": 1},
    "Tremolo": {"depth": 0.5},
    "Reverb": {"mix": 0.25},
    "Normalize": {"peak": 1},
    "Arrangement": {"format": 1, "ticks": 480, "round": "nearest", "pickup": 0},
}
PARAMETERS = {
    "load": "source format",
    "Piece": "content",
    "read_midi": "source",
    "write_midi": "events target",
    "to_song": "events",
    "to_mido": "music",
    "from_mido": "midi_file",
    "to_pretty_midi": "music",
    "from_pretty_midi": "pretty",
    "parse": "text",
    "unparse": "music",
    "partition_to_timed_list": "partition",
    "mix": "p2t music",
    "timed_list_to_events": "timed",
    "events_to_timed_list": "events",
    "convert_all": "inputs folder format",
    "transpose": "material semitones",
    "shift": "material milliseconds",
    "stretch": "material factor",
    "cut": "material start finish",
    "cut_bars": "material first last",
    "quantize": "material grid",
    "keep_channels": "material channels",
    "concatenate": "materials",
    "overlay": "materials",
    "end_date": "material",
}
EDITS = [
    (lambda x: mf.transpose(x, 2), [(62, 0, 500, 120, 0), (66, 500, 500, 120, 1)]),
    (lambda x: mf.shift(x, 250), [(60, 250, 500, 120, 0), (64, 750, 500, 120, 1)]),
    (lambda x: mf.stretch(x, "1/2"), [(60, 0, 250, 120, 0), (64, 250, 250, 120, 1)]),
    (lambda x: mf.cut(x, 0.25, Fraction(3, 4)), [(60, 0, 250, 120, 0), (64, 250, 250, 120, 1)]),
    (lambda x: mf.cut(x, 0.5), [(64, 0, 500, 120, 1)]),
    (lambda x: mf.cut_bars(mf.shift(x, 1500), 2, 2), [(64, 0, 500, 120, 1)]),
    (lambda x: mf.keep_channels(x, [1, 9]), CALL[1:]),
    (lambda x: mf.concatenate([x, x]), [*CALL, (60, 1000, 500, 120, 0), (64, 1500, 500, 120, 1)]),
    (
        lambda x: mf.overlay([x, mf.transpose(x, 7)]),
        [*CALL, (67, 0, 500, 120, 0), (71, 500, 500, 120, 1)],
    ),
]


def keys(events):
    return [event.note for event in events]


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_function_keeps_the_names_and_order_of_its_parameters(name):
    expected = PARAMETERS[name].split()
    assert list(inspect.signature(getattr(mf, name)).parameters)[: len(expected)] == expected


@pytest.mark.parametrize("name", WORDS)
def test_a_word_is_immutable_and_its_arguments_are_its_attributes(name):
    kind, arguments = getattr(mf, name), WORDS[name]
    word = kind(*arguments.values())
    assert isinstance(word, kind)
    assert word == kind(**arguments) == pickle.loads(pickle.dumps(word))
    assert word == kind(**{field: getattr(word, field) for field in arguments})
    for field, value in arguments.items():
        if isinstance(value, int | float | mf.Style):
            assert getattr(word, field) == value
        with pytest.raises(AttributeError):
            setattr(word, field, value)


@pytest.mark.parametrize("name", DEFAULTS)
def test_a_word_keeps_its_defaults(name):
    given = {field: value for field, value in WORDS[name].items() if field not in DEFAULTS[name]}
    word = getattr(mf, name)(**given)
    assert {field: getattr(word, field) for field in DEFAULTS[name]} == DEFAULTS[name]


@pytest.mark.parametrize("name", WORDS)
def test_a_word_sounds_the_same_when_written_and_read_again(name):
    music = [getattr(mf, name)(**WORDS[name])]
    if name == "Point":
        music = [mf.Lane("volume", music)]
    if name in ("Tie", "Barline", "Set"):
        music = [mf.Track([mf.Note("a", 4), *music])]
    if name in ("Lane", "Point"):
        music = [mf.Track([mf.Voice(BODY), *music])]
    if isinstance(music[0], mf.Track):
        music = [mf.Arrangement(music)]
    samples = mf.Piece(music).samples(rate=2000)
    assert len(samples)
    assert np.array_equal(mf.Piece(mf.parse(mf.unparse(music))).samples(rate=2000), samples)


def test_a_style_has_its_fields_and_a_note_its_name():
    fields = {"velocity": 90, "gate": 0.5, "gap": 3, "hold": 9, "offset": -4, "release": 40}
    fields |= {"channel": 2, "instrument": "square", "ahead": 1, "fold": True}
    for field, value in fields.items():
        assert getattr(mf.Style(**{field: value}), field) == value
    assert mf.Style(envelope="adsr").envelope != mf.Style().envelope
    note = mf.Note("c#5", "1/3", mf.Style(instrument="square"))
    assert (note.key, note.name, note.sharp, note.octave) == (73, "c", True, 5)
    assert (note.duration, note.instrument) == (Fraction(1, 3), "square")
    assert mf.Note(60, 0.1).duration == Fraction(1, 10)
    assert (mf.Note("bb3").name, mf.Note("bb3").sharp, mf.Note("bb3").key) == ("a", True, 58)


def test_a_piece_loads_from_a_path_bytes_or_a_file():
    Path("band.dj.oz").write_bytes(BAND)
    for source in ("band.dj.oz", Path("band.dj.oz"), BAND, io.BytesIO(BAND)):
        piece = mf.load(source)
        assert (piece.seconds, piece.format, list(piece.warnings)) == (8, "oz", [])
        assert piece.events()[4] == mf.Event(67, 4000, 4000, 100, 0)
    assert mf.load("band.dj.oz").name == "band.dj.oz"
    assert mf.Piece([*piece.music, *piece.music], name="twice").seconds == 16
    assert mf.Piece(piece.song(), name="song").name == "song"
    assert "<audio" in mf.Piece(["a"])._repr_html_()


def test_load_takes_its_options():
    assert mf.load(b"c!", "stack", tempo=60).seconds == 2 * mf.load(b"c!", "stack").seconds
    assert keys(mf.load("[a]".encode("utf-16-le"), encoding="utf-16-le").events()) == [69]
    assert mf.load(b"[a]", edition=2014).seconds == mf.load(b"[a]", edition=2025).seconds == 1
    assert mf.parse("[a]", edition=2025) == mf.parse("[a]")
    Path("sounds").mkdir()
    soundfile.write("sounds/own.wav", np.zeros(4410), 44_100)
    assert len(mf.load(b"[wave('own.wav')]", wave_dir="sounds").samples()) == 4410
    assert len(mf.Piece([mf.Wave("own.wav")], wave_dir="sounds").samples()) == 4410
    assert len(mf.Piece([mf.Wave("own.wav")]).samples(wave_dir="sounds")) == 4410


def test_a_repair_is_a_warning_or_when_strict_an_error():
    mf.write_midi(CALL, "call.mid")
    damaged = Path("call.mid").read_bytes()[:-4]
    with pytest.warns(mf.MidiflowWarning):
        assert mf.load(damaged).warnings
    for read in (mf.load, mf.read_midi):
        with pytest.raises(mf.MidiflowError):
            read(damaged, strict=True)


def test_a_piece_takes_the_sound_options():
    chord = mf.Piece([["a", "a"]])
    sine = np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    assert np.allclose(chord.samples(rate=8000, chords="sum"), sine)
    assert np.allclose(mf.mix(mf.partition_to_timed_list, MUSIC, rate=8000), sine / 2)
    assert np.allclose(chord.samples(rate=8000, chords="mean", envelope="none"), sine / 2)
    assert (
        np.abs(chord.samples(instrument="square", envelope="trapezoid:0.5,0.5")[:441]).max() < 0.03
    )
    heard = []
    mf.Piece([["a"] * 3]).save("a.bin", "wav", progress=heard.append, bits=24, peak="clip")
    assert (soundfile.info("a.bin").subtype, heard[-1]) == ("PCM_24", 1)
    with pytest.warns(mf.MidiflowNotice):
        mf.Piece([["a"] * 3]).save("a.wav", peak="fit")
    with pytest.raises(mf.MidiflowError):
        mf.Piece([["a"] * 3]).save("a.wav", peak="refuse")


def test_mix_asks_the_callers_function_for_timed_lists():
    samples = mf.mix(lambda partition: [mf.Silence(2)], MUSIC, rate=1000)
    assert samples.tolist() == [0] * 2000


@pytest.mark.parametrize("form", ["midi", "oz", "scheme", "csv", "json", "tracks"])
def test_a_piece_saves_each_format_to_a_file_object(form):
    file = io.BytesIO()
    mf.Piece(mf.to_song(CALL[:1])).save(target=file, format=form)
    assert mf.load(file.getvalue(), format=form).events() == CALL[:1]


def test_save_takes_the_options_of_midi_and_scores():
    piece = mf.Piece(["a", "b"])
    for smf, form in (("auto", 0), ("classic", 0), (0, 0), ("1", 1)):
        piece.save("a.mid", smf=smf)
        mf.write_midi(piece, Path("b.mid"), smf=smf)
        assert mido.MidiFile("a.mid").type == mido.MidiFile("b.mid").type == form
    piece.save("a.dj.oz", plain=True)
    assert mf.load("a.dj.oz").events() == piece.events()


def test_a_song_has_its_attributes_and_columns():
    mf.write_midi(mf.load(BAND).song(), "band.mid")
    song = mf.read_midi("band.mid", encoding="utf-8")
    assert isinstance(song, mf.Song)
    assert (len(song), song.seconds, song.division, song.format) == (5, 8, 480, 1)
    assert song.track_names == ["Band", "Lead"]
    columns = ("start", "end", "key", "velocity", "release", "channel", "track")
    assert [song.notes[column][1] for column in columns] == [480, 960, 62, 100, 64, 0, 1]
    assert next(iter(song)) == mf.Event(note=60, date=0, duration=1000, velocity=100, channel=0)
    assert list(mf.to_song(mf.load(BAND))) == list(song)


def test_songs_go_to_and_from_mido_and_pretty_midi():
    piece = mf.load(BAND)
    assert mf.to_mido(piece).length == 8
    assert list(mf.from_mido(mf.to_mido(CALL))) == CALL
    pretty = mf.to_pretty_midi(piece.song())
    assert [(part.name, part.program) for part in pretty.instruments] == [("Lead", 73)]
    assert list(mf.from_pretty_midi(pretty)) == piece.events()


def test_timed_lists_hold_notes_silences_and_chords():
    timed = mf.partition_to_timed_list(mf.parse("[a silence stretch(factor:2.0 [[c e]])]"))
    assert [type(item) for item in timed] == [mf.Note, mf.Silence, mf.Chord]
    assert [(note.key, note.duration) for note in timed[2].notes] == [(60, 2), (64, 2)]
    events = [(69, 0, 1000, 127, 0), (60, 2000, 2000, 127, 0), (64, 2000, 2000, 127, 0)]
    assert mf.timed_list_to_events(timed) == events
    assert mf.events_to_timed_list(events) == timed


@pytest.mark.parametrize(("edit", "expected"), EDITS)
def test_an_edit_gives_back_the_kind_that_it_got(edit, expected):
    song = mf.to_song(CALL)
    assert sorted(edit(CALL)) == sorted(edit(song)) == sorted(expected)
    assert (type(edit(CALL)), type(edit(song))) == (list, mf.Song)
    assert sorted(edit(mf.Piece(song)).events()) == sorted(expected)


def test_quantize_gives_a_notice_and_end_date_milliseconds():
    with pytest.warns(mf.MidiflowNotice):
        assert mf.quantize([(60, 10, 480, 120, 0)], "1/16") == CALL[:1]
    assert mf.end_date(CALL) == mf.end_date(mf.to_song(CALL)) == 1000


def test_convert_all_takes_its_keywords_and_reports():
    Path("in").mkdir()
    for name, text in (("good.oz", "[a]"), ("bad.oz", "[h]"), ("README", "Two.")):
        Path("in", name).write_text(text)
    heard, reading = [], {"strict": True, "edition": 2025, "encoding": "utf-8", "wave_dir": "in"}
    higher = partial(mf.transpose, semitones=12)
    report = mf.convert_all("in", "out", "midi", edit=higher, progress=heard.append, **reading)
    assert isinstance(report, mf.BatchReport)
    assert {a.name: b.name for a, b in report.converted.items()} == {"good.oz": "good.mid"}
    assert [path.name for path in (*report.failures, *report.ignored)] == ["bad.oz", "README"]
    assert (list(report.warnings), heard[-1], keys(mf.read_midi("out/good.mid"))) == ([], 1, [81])
    assert len(mf.convert_all(["in"], "out", "midi", smf=1).skipped) == 1
    with ThreadPoolExecutor(2) as executor:
        options = {"executor": executor, "jobs": 2, "force": True, "input_format": "oz"}
        assert len(mf.convert_all("in", "out", "midi", **options).converted) == 1


def test_limits_and_errors_keep_their_names_and_family():
    assert issubclass(mf.LimitError, mf.MidiflowError)
    assert issubclass(mf.MidiflowNotice, mf.MidiflowWarning)
    assert isinstance(mf.__version__, str)
    others = {"hours": 1, "days": 1, "work": 1, "depth": 9, "digits": 9, "megabytes": 1}
    with mf.limits(notes=2, **others), pytest.raises(mf.LimitError):
        mf.parse("[a b c]")
    with pytest.raises(mf.MidiflowError, match=":1:4"):
        mf.parse("[a h]")

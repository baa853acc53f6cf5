import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pretty_midi
import pyarrow as pa
import pytest

import midiflow as mf
from tests.support import FIXTURES, mido_messages, mido_notes, saved, score

BAND = """song(name:'Duo' tempo:120 meter:3#4 [
  track(name:'Tune' instrument:flute [c5@90^30 d5 set(tempo:60 volume:80) e5 |
    set(instrument:oboe) g5*3])
  track(name:'Kit' [kick rest snare])])"""
LIBRARIES = {
    "numpy": lambda table: table,
    "pandas": pd.DataFrame,
    "polars": lambda table: pl.DataFrame(
        {name: table[name].tolist() for name in table.dtype.names}
    ),
    "arrow": lambda table: pa.table({name: table[name] for name in table.dtype.names}),
    "records": lambda table: pd.DataFrame(table).to_dict("records"),
    "tuples": lambda table: list(pd.DataFrame(table).itertuples()),
}
each_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@pytest.fixture
def band():
    return mf.load(saved(score(BAND), "midi"))


def starts(piece):
    return [(key, start) for key, start, *_ in mido_notes(saved(piece, "midi"))]


def test_a_row_says_whose_note_it_is_and_where_it_falls(band):
    assert band.note_table()[[0, 4, 5]].tolist() == [
        ("<data>", 2, "Tune", 0, 73, "flute", 0, 72, 90, 0.0, 0.5, 0, 480, 1, 1.0),
        ("<data>", 3, "Kit", 9, 0, "drums", 1, 38, 100, 1.0, 2.0, 960, 1440, 1, 3.0),
        ("<data>", 2, "Tune", 0, 68, "oboe", 0, 79, 100, 2.0, 5.0, 1440, 2880, 2, 1.0),
    ]


def test_times_and_programs_agree_with_pretty_midi():
    data = saved(mf.load(FIXTURES / "groove.dj.oz"), "midi")
    theirs = [
        (note.start, note.pitch, note.end, part.program)
        for part in pretty_midi.PrettyMIDI(io.BytesIO(data)).instruments
        for note in part.notes
    ]
    ours = mf.read_midi(data).note_table()[["start", "key", "end", "program"]].tolist()
    assert np.allclose(sorted(np.round(ours, 9).tolist()), sorted(np.round(theirs, 9).tolist()))


@each_library
def test_an_unchanged_table_gives_the_same_file(band, convert):
    assert saved(band.with_notes(convert(band.note_table())), "midi") == saved(band, "midi")


@each_library
def test_changed_and_dropped_rows_leave_all_else(band, convert):
    table = band.note_table()
    table["velocity"] += 10
    table["key"] += 1 - table["drum"]
    data = saved(band.with_notes(convert(table[table["key"] > 40])), "midi")
    assert [note[::3] for note in mido_notes(data)] == [(73, 100), (75, 110), (77, 110), (80, 110)]
    assert [m.velocity for _, m in mido_messages(data, "note_off")] == [30]
    others = ("set_tempo", "control_change", "program_change", "track_name", "time_signature")
    assert [(time, m.bytes()) for time, m in mido_messages(data, *others)] == [
        (time, m.bytes()) for time, m in mido_messages(saved(band, "midi"), *others)
    ]


@pytest.mark.parametrize("dropped", [[], ["bar", "beat"]])
@pytest.mark.parametrize(
    ("columns", "step"), [(["start", "end"], 0.5), (["start_tick", "end_tick"], 480)]
)
def test_of_ticks_and_seconds_those_that_were_changed_count(columns, step, dropped):
    piece = score("song([c4 d4 e4])")
    frame = pd.DataFrame(piece.note_table()).drop(columns=dropped)
    frame[columns] += step
    assert starts(piece.with_notes(frame)) == [(60, 500), (62, 1000), (64, 1500)]


def test_a_row_is_added_in_seconds_or_in_ticks(band):
    added = [
        {"track": 2, "key": 50, "start": 3, "end": 4},
        {"key": 51, "start_tick": 240, "end_tick": 300},
    ]
    frame = pd.concat([pd.DataFrame(band.note_table()), pd.DataFrame(added)])
    assert set(starts(band.with_notes(frame))) - set(starts(band)) == {(50, 3000), (51, 250)}
    row = np.zeros(1, band.note_table().dtype)
    row[["track", "key", "velocity", "start", "end"]] = 2, 52, 80, 0.25, 1
    assert (52, 250) in starts(band.with_notes(np.concatenate([band.note_table(), row])))


@pytest.mark.parametrize("channel", [0, 5])
def test_a_new_track_gets_its_name_and_on_a_free_channel_its_program(band, channel):
    row = {"track": [4], "track_name": ["Bass"], "channel": [channel], "program": [33]}
    with nullcontext() if channel else pytest.warns(mf.MidiflowWarning, match="channel in use"):
        grown = band.with_notes(row | {"key": [40], "start": [0], "end": [1]})
    (part,) = pretty_midi.PrettyMIDI(io.BytesIO(saved(grown, "midi"))).instruments
    assert (part.name, part.program) == ("Bass", 33 if channel else 0)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("velocity", 137, "from 1 to 127, not 137"),
        ("key", 60.5, "from 0 to 127, not 60.5"),
        ("key", None, "not an empty cell"),
        ("channel", "left", "a number, not 'left'"),
        ("start", -1, "from 0 on"),
        ("end_tick", 1, "no less than its start_tick"),
        ("track", 0, "from 1 to"),
    ],
)
def test_a_bad_value_names_its_row_and_column(band, column, value, cause):
    frame = pd.DataFrame(band.note_table()).astype(object)
    frame.loc[2, column] = value
    with pytest.raises(mf.MidiflowError, match=rf"row 2 .*column '{column}': .*{cause}"):
        band.with_notes(frame)


def test_times_changed_both_ways_are_refused(band):
    table = band.note_table()
    table["end"] += 1
    table["end_tick"] += 7
    with pytest.raises(mf.MidiflowError, match=r"row 0 .*disagrees"):
        band.with_notes(table)


def test_changing_a_column_that_only_describes_gets_a_warning(band):
    table = band.note_table()
    table["program"] = 5
    with pytest.warns(mf.MidiflowWarning, match="'program' only describes"):
        band.with_notes(table)


@each_library
def test_a_table_goes_wherever_events_do_by_its_names(band, convert):
    assert list(mf.to_song(convert(band.note_table()))) == band.events()
    shuffled = np.array([(450, 60, 20)], [("duration", int), ("note", int), ("date", int)])
    assert mf.Piece(convert(shuffled)).events() == [(60, 20, 450, 127, 0)]


def test_a_piece_of_events_has_those_notes_and_five_keys_are_still_a_chord():
    for event in (mf.Event(60, 0, 100, 100, 0), (60, 0, 100, 100, 0)):
        assert mf.Piece([event]).events() == mf.Piece(iter([event])).events() == [event]
    assert len(mf.Piece([(48, 52, 55, 60, 64)])) == 5


def test_a_piano_roll_counts_seconds_or_beats(band):
    assert band.piano_roll(2)[[72, 76, 79]].tolist() == [
        [90, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 100, 100, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 100, 100, 100, 100, 100, 100],
    ]
    assert np.argwhere(band.piano_roll(1, "beat", drums=True)).tolist() == [[36, 0], [38, 2]]


def test_a_song_of_format_0_that_gains_a_track_has_the_number_1_as_its_format():
    song = score("song(format:0 [c d])").song()
    grown = song.with_notes({"track": [1, 2], "key": [60, 64], "start": [0, 0], "end": [1, 1]})
    assert str(grown.format) == "1"

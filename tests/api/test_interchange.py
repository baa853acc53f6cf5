import mido
import pretty_midi
import pytest

import midiflow as mf
from tests.support import score, smf

SONG = (
    "song(tempo:60 [track(name:'Lead' instrument:flute volume:90 [a set(bend:100) b]) track(kick)])"
)


def test_a_mido_file_becomes_a_song():
    track = [
        mido.Message("note_on", note=61, velocity=5, channel=3, time=480),
        mido.Message("note_off", note=61, channel=3, time=240),
    ]
    assert list(mf.from_mido(mido.MidiFile(tracks=[mido.MidiTrack(track)]))) == [
        (61, 500, 250, 5, 3)
    ]


def test_a_song_becomes_a_mido_file():
    file = mf.to_mido(score(SONG))
    assert (file.length, [track.name for track in file.tracks]) == (2, ["", "Lead", ""])
    assert [m.note for m in file if m.type == "note_on" and m.velocity] == [69, 36, 71]


def test_what_mido_refuses_is_left_out_with_a_warning():
    song = mf.read_midi(smf("00 ff59020c00 00 f003 50ff f7 00 903c40 60 3c00 00 ff2f00"))
    with pytest.warns(mf.MidiflowWarning, match="2 malformed messages"):
        assert mf.to_mido(song).length == 0.5


def test_a_song_becomes_pretty_midi():
    lead, drums = mf.to_pretty_midi(score(SONG)).instruments
    assert (lead.name, lead.program, drums.is_drum) == ("Lead", 73, True)
    assert [(note.pitch, note.start, note.end) for note in lead.notes] == [(69, 0, 1), (71, 1, 2)]
    assert [(bend.time, bend.pitch) for bend in lead.pitch_bends] == [(1, 100)]


def test_pretty_midi_gets_the_true_times_of_frames_and_of_format_2():
    note = "00 903c40 8768 3c00 00 ff2f00"
    parts = mf.to_pretty_midi(mf.read_midi(smf(note, note, form=2, division=0xE728))).instruments
    assert [(note.start, note.end) for part in parts for note in part.notes] == [(0, 1), (1, 2)]


def test_pretty_midi_becomes_a_song():
    pretty = pretty_midi.PrettyMIDI()
    pretty.instruments.append(pretty_midi.Instrument(40))
    pretty.instruments[0].notes.append(pretty_midi.Note(velocity=99, pitch=62, start=0.25, end=1))
    assert list(mf.from_pretty_midi(pretty)) == [(62, 250, 750, 99, 0)]


def test_a_name_outside_latin_1_goes_both_ways():
    piece = score("song(track(name:'Vé日' [a]))")
    assert mf.to_mido(piece).tracks[0].name == "Vé日"
    assert mf.to_pretty_midi(piece).instruments[0].name == "Vé日"
    theirs = mido.MidiFile(tracks=[mido.MidiTrack([mido.MetaMessage("track_name", name="日")])])
    assert mf.from_mido(theirs).track_names == ["日"]


def test_a_note_that_pretty_midi_shortens_gets_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="drops or shortens 1 note"):
        mf.to_pretty_midi([(60, 0, 1000, 9, 0), (60, 500, 1000, 9, 0)])


def test_a_nested_note_is_reported_once_on_its_way_to_pretty_midi():
    with pytest.warns(mf.MidiflowWarning) as caught:
        mf.to_pretty_midi([(60, 0, 1000, 9, 0), (60, 100, 100, 9, 0)])
    assert sum("inside a longer one" in str(warning.message) for warning in caught) == 1


def test_a_meta_event_that_mido_does_not_know_keeps_its_time():
    song = mf.read_midi(smf("8220 ff60 02 0102  60 903c40  60 3c00  00 ff2f00"))
    (track,) = mf.to_mido(song).tracks
    assert (track[0].type_byte, tuple(track[0].data), track[0].time) == (0x60, (1, 2), 288)
    assert mf.to_pretty_midi(song).instruments[0].notes[0].start == 2


def test_drums_that_gs_puts_on_another_channel_are_drums_in_pretty_midi():
    use_for_rhythm = "00 f0 0a 41 10 42 12 40 11 15 01 19 f7"
    song = mf.read_midi(smf(f"{use_for_rhythm} 00 902440 00 913c40 60 902400 00 913c00 00 ff2f00"))
    parts = mf.to_pretty_midi(song).instruments
    assert {part.notes[0].pitch: part.is_drum for part in parts} == {36: True, 60: False}

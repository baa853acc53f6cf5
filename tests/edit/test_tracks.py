import io

import mido
import pretty_midi
import pytest

import midiflow as mf
from midiflow.edit.tracks import instruments_of
from tests.edit.listening import BAR, GM_ON, GS_RESET, midi, note, piece, text, track
from tests.smf_reference import sounded
from tests.support import mido_messages, mido_notes, quiet, score, smf

BAND = """song(name:'Jig' tempo:100 key:'C major' [
  track(name:'Tune' instrument:flute [c5 d5 set(tempo:50) e5 f5])
  track(name:'Left, low' instrument:electric_bass_finger [c2*4])
  track(name:'Reed' instrument:bassoon [g3*4])
  track(name:'Kit' [kick*4])])"""
GS_DRUMS_ON_0 = "f0 0a 4110421240111502 18 f7"


def names(edited):
    return [each.name for each in mido.MidiFile(file=io.BytesIO(midi(edited))).tracks]


def keys(edited):
    return sorted(key for key, *_ in mido_notes(midi(edited)))


@pytest.mark.parametrize(
    ("tracks", "kept"),
    [
        (2, ["Tune"]),
        ("tune, 5", ["Tune", "Kit"]),
        ("3-4", ["Left, low", "Reed"]),
        ("Left, low", ["Left, low"]),
        (["bass", "drums"], ["Left, low", "Kit"]),
        ("Bassoon", ["Reed"]),
    ],
)
def test_a_track_is_named_by_number_name_instrument_or_drums(tracks, kept):
    assert names(mf.keep_tracks(score(BAND), tracks)) == ["Jig", *kept]
    assert names(mf.drop_tracks(score(BAND), tracks)) == [
        n for n in names(score(BAND)) if n not in kept
    ]


@pytest.mark.parametrize("tracks", ["tuba", 6, 0, "2,", "1-9"])
def test_an_unknown_track_lists_the_tracks(tracks):
    with pytest.raises(
        mf.MidiflowError, match=r"1 'Jig' \(no notes\), 2 'Tune' \(flute\), .* 5 'Kit' \(drums\)"
    ):
        mf.keep_tracks(score(BAND), tracks)


def test_in_one_track_an_instrument_picks_its_channel():
    rows = (
        (0, text(3, "Flute song")),
        (0, "c049"),
        (0, "c120"),
        note(0, 9, 72),
        note(0, 9, 40, 1),
        note(0, 9, 36, 9),
    )
    source = piece(track(*rows), form=0)
    assert keys(mf.keep_tracks(source, "flute,drums")) == [36, 72]
    assert keys(mf.transpose(source, 1, only="bass")) == [36, 41, 72]


def test_what_a_kept_track_needs_from_a_dropped_one_stays():
    first = track((0, GM_ON), (0, "ff5103 0f4240"), (0, "c049"), (0, "c120"), note(0, BAR, 40, 1))
    kept = mf.drop_tracks(piece(first, track(note(0, 96))), 1)
    assert [(row[4], row[7]) for row in sounded(midi(kept))] == [(69, 73)]
    assert (len(names(kept)), kept.seconds, len(mido_messages(midi(kept), "sysex"))) == (1, 4, 1)


def test_every_list_of_tracks_counts_as_in_the_input(cli, tmp_path):
    (source := tmp_path / "band.dj.oz").write_text(BAND)
    flags = "--drop-tracks 2 --tracks 2-4 --only 4 --transpose 12 --level 0.5 --program oboe"
    data = cli("export", source, *flags.split(), "-o", "-").data
    assert [(row[4], row[5], row[7]) for row in sounded(data)] == [(36, 100, 33), (67, 50, 68)]


def test_the_flags_work_on_a_folder_of_any_formats(cli, tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "band.dj.oz").write_text(BAND)
    (folder / "list.csv").write_text("note,date,duration,velocity,channel\n120,500,500,80,0\n")
    flags = "--only 1-1,1 --bars 1,1 --level 1.25 --transpose 12 --fold --bpm 60 --trim"
    assert cli("export", folder, "-o", tmp_path / "out", *flags.split(), "--jobs", 1).code == 0
    rows = mido_notes((tmp_path / "out" / "list.mid").read_bytes())
    assert [row[:4] for row in rows] == [(120, 0, 1000, 100), (120, 4000, 5000, 100)]


@pytest.mark.parametrize("flags", ["--only 2", "--fold", "--program floot", "--level 0", "--bpm 0"])
def test_flags_that_cannot_work_are_mistakes_of_usage(cli, tmp_path, flags):
    (source := tmp_path / "band.dj.oz").write_text(BAND)
    assert cli("events", source, *flags.split()).code == 2


@quiet
def test_a_level_keeps_velocities_from_1_to_127():
    events = [(60, 0, 1, velocity, 0) for velocity in (1, 50, 120)]
    assert [each.velocity for each in mf.scale_velocity(events, 1.25)] == [1, 63, 127]
    assert [each.velocity for each in mf.scale_velocity(events, 0.1)] == [1, 5, 12]


def test_a_program_outlasts_resets_and_later_changes_and_leaves_drums():
    rows = (5, GM_ON), note(9, 20), (30, "b00008"), (30, "c005"), note(30, 40), note(50, 60, 36, 9)
    data = midi(mf.set_program(piece(track(*rows)), "Cello"))
    assert [row[6:8] for row in sounded(data)] == [(0, 42), (0, 42), (0, -1)]
    assert sounded(midi(mf.set_program(piece(track(*rows)), "jazz")))[-1][7] == 32


def test_a_track_that_shares_its_channel_gets_another_for_its_program():
    source = piece(
        track((0, "b0407f"), note(0, 9, 72), (96, "b04000")), track(note(0, 9, 48), end=96)
    )
    heard = sounded(midi(mf.set_program(source, 32, only=2)))
    assert [(end, key, program) for _, end, _, _, key, _, _, program, _ in heard] == [
        (96, 72, -1),
        (96, 48, 32),
    ]


def test_the_opening_tempo_is_set_and_later_ones_keep_their_ratio():
    tempi = mido_messages(midi(mf.set_bpm(score(BAND), 80)), "set_tempo")
    assert [mido.tempo2bpm(message.tempo) for _, message in tempi] == [80, 40]


def test_transposing_moves_the_keys_that_messages_name_but_no_kind_of_drums():
    rows = (
        (0, "b15443"),
        note(0, 9, 69, 1),
        (5, "a14540"),
        (0, GS_RESET),
        (0, GS_DRUMS_ON_0),
        note(1, 9, 38),
    )
    data = midi(mf.transpose(piece(track(*rows)), 12))
    assert keys(mf.load(data)) == [38, 81]
    assert mido_messages(data, "control_change")[0][1].value == 79
    assert mido_messages(data, "polytouch")[0][1].note == 81


def test_one_track_is_transposed_without_the_songs_key():
    data = midi(mf.transpose(score(BAND), 2, only="Tune"))
    assert [message.key for _, message in mido_messages(data, "key_signature")] == ["C"]


def test_folding_brings_notes_back_by_octaves_and_says_so():
    with pytest.warns(mf.MidiflowNotice, match="1 note by octaves"):
        moved = mf.transpose([(5, 0, 1, 1, 0), (60, 0, 1, 1, 0)], -20, fold=True)
    assert [event.note for event in moved] == [9, 40]


def test_a_join_goes_on_in_tracks_of_the_same_name_and_instrument():
    other = BAND.replace("bassoon", "oboe").replace("Jig", "Reel")
    joined = mf.concatenate([score(BAND), score(other)])
    assert names(joined) == ["Jig", "Tune", "Left, low", "Reed", "Kit", "Reed"]
    assert [(t, m.text) for t, m in mido_messages(midi(joined), "marker")] == [(3600, "Reel")]
    assert instruments_of(joined.song())[3::2] == [["bassoon"], ["oboe"]]


def test_joined_songs_text_is_in_one_encoding():
    songs = [
        mf.load(smf(track((0, f"ff05 {len(data):02x} {data.hex()}"), note(0, 9))), encoding=name)
        for name, data in (("cp1251", "Луна".encode("cp1251")), ("latin-1", b"\xe9t\xe9"))
    ]
    lyrics = mido_messages(midi(mf.concatenate(songs)), "lyrics")
    assert [each.text.encode("latin-1").decode() for _, each in lyrics] == ["Луна", "été"]


HEADERS = [(0, "ff0002 0007"), (0, text(2, "Mine")), (0, text(3, "Cue")), (0, "ff5405 21003b0000")]


@pytest.mark.parametrize(
    ("edit", "offset"),
    [
        (lambda song: mf.shift(song, 1000), (0, 59, 0)),
        (lambda song: mf.cut(song, 1.4), (1, 0, 10)),
        (lambda song: mf.concatenate([song, song]), (0, 59, 0)),
        (lambda song: mf.overlay([song, mf.keep_channels(song, [0])]), (0, 59, 0)),
    ],
)
def test_a_files_headers_stay_at_tick_0_and_a_cut_moves_its_offset(edit, offset):
    data = midi(edit(piece(track(HEADERS, note(0, BAR)))))
    assert {time for time, _ in mido_messages(data, "copyright", "track_name")} == {0}
    [(_, number), (time, smpte)] = mido_messages(data, "sequence_number", "smpte_offset")
    assert (number.number, time, (smpte.minutes, smpte.seconds, smpte.frames)) == (7, 0, offset)


def test_a_long_overlay_at_two_tempi_has_a_division_that_other_programs_read():
    songs = [
        piece(track((0, f"ff5103 {tempo:06x}"), note(1, 960_001, 60, n)), division=480)
        for n, tempo in enumerate((500_000, 612_345))
    ]
    read = pretty_midi.PrettyMIDI(io.BytesIO(midi(mf.overlay(songs))))
    assert read.resolution <= 3840
    assert read.get_end_time() == pytest.approx(960_001 / 480 * 0.612345, abs=0.0002)


def test_an_mpe_zone_keeps_its_channels_in_an_overlay_and_its_pitches_in_a_cut():
    zone = [(0, "b06500"), (0, "b06406"), (0, "b0060a")]
    mpe = piece(track(zone, note(0, 9, 60, 1), note(BAR, BAR + 9, 62, 9)))
    other = piece(track((0, "c149"), note(0, 9, 72, 1), (0, "c249"), note(0, 9, 74, 2)))
    together = mf.overlay([other, mpe]).song()
    assert sorted(together.notes[["key", "channel"]].tolist()) == [
        (60, 1),
        (62, 9),
        (72, 11),
        (74, 12),
    ]
    assert keys(mf.transpose(mf.cut_bars(mpe, 2), 1)) == [63]

import io
import random
from itertools import product

import mido
import pretty_midi
import pytest
from hypothesis import given

import midiflow as mf
from tests.smf_reference import content, sounded
from tests.strategies import event_lists, midi_files, variable_length
from tests.support import FIXTURES, mido_messages, mido_notes, quiet, saved, score, smf

HEADER = [77, 84, 104, 100, 0, 0, 0, 6, 0, 0, 0, 1, 1, 244, 77, 84, 114, 107]
TEMPO, END = [0, 255, 81, 3, 7, 161, 32], [0, 255, 47, 0]
C4, D4, EOT = "00 903c40 60 803c00", "00 903e40 60 803e00", "00 ff2f00"
TWO_NOTES = [(60, 0, 500, 64, 0), (62, 500, 500, 64, 0)]


def written(events, **options):
    file = io.BytesIO()
    mf.write_midi(events, file, **options)
    return file.getvalue()


def classic(*messages):
    body = [*TEMPO, *(byte for message in messages for byte in message), *END]
    return bytes([*HEADER, *len(body).to_bytes(4), *body])


@pytest.mark.parametrize("name", ["au_clair_de_la_lune.scm", "au_clair_de_la_lune.dj.oz"])
def test_au_clair_de_la_lune_is_the_93_bytes(name):
    expected = classic(
        [128, 0, 144, 60, 120], [131, 66, 144, 60, 0],
        [128, 50, 144, 60, 120], [131, 66, 144, 60, 0],
        [128, 50, 144, 60, 120], [131, 66, 144, 60, 0],
        [128, 50, 144, 62, 120], [131, 66, 144, 62, 0],
        [128, 50, 144, 64, 120], [135, 54, 144, 64, 0],
        [128, 50, 144, 62, 120], [135, 54, 144, 62, 0],
    )  # fmt: skip
    assert len(expected) == 93
    assert saved(mf.load(FIXTURES / name), "midi") == expected


def test_at_one_date_endings_come_first_and_an_empty_note_ends_at_once():
    events = [(64, 100, 0, 3, 2), (62, 100, 5, 2, 0), (60, 0, 100, 1, 0), (59, 50, 50, 4, 0)]
    assert written(events) == classic(
        [128, 0, 144, 60, 1], [128, 50, 144, 59, 4], [128, 50, 144, 60, 0], [128, 0, 144, 59, 0],
        [128, 0, 146, 64, 3], [128, 0, 146, 64, 0], [128, 0, 144, 62, 2], [128, 5, 144, 62, 0],
    )  # fmt: skip


def test_a_delta_above_16383_takes_the_longer_form():
    assert written([(60, 16_383, 16_384, 9, 0)]) == classic(
        [255, 127, 144, 60, 9], [129, 128, 0, 144, 60, 0]
    )


def test_a_wait_too_long_for_one_delta_is_bridged():
    assert mido_notes(written([(60, 300_000_000, 10, 9, 0)])) == [
        (60, 300_000_000, 300_000_010, 9, 0)
    ]


def test_no_events_make_a_file_with_no_notes():
    assert written([]) == classic()


@pytest.mark.parametrize(
    ("event", "problem"),
    [
        ((128, 0, 1, 1, 0), "note must be a whole number from 0 to 127, not 128"),
        ((60.5, 0, 1, 1, 0), "note must be"),
        ((60, -1, 1, 1, 0), "date must be 0 or more"),
        ((60, 0, float("nan"), 1, 0), "duration must be"),
        ((60, 0, 1, 0, 0), "velocity must be"),
        ((60, 0, 1, 1, 16), "channel must be"),
        ((60, 0, 1, 1), "five numbers"),
    ],
)
def test_a_value_out_of_range_names_its_event(event, problem):
    with pytest.raises(mf.MidiflowError, match=f"event 2.*{problem}"):
        written([(60, 0, 1, 1, 0), event])


@pytest.mark.parametrize("layout", ["auto", 0, 1])
@given(event_lists)
def test_mido_reads_back_the_same_notes(layout, events):
    expected = [
        (key, date, date + length, velocity, channel)
        for key, date, length, velocity, channel in events
    ]
    assert sorted(mido_notes(written(events, smf=layout))) == sorted(expected)


def test_pretty_midi_reads_back_the_same_notes():
    (part,) = pretty_midi.PrettyMIDI(io.BytesIO(saved(score("[a [c e]/2]"), "midi"))).instruments
    assert [(n.pitch, n.start, n.end, n.velocity) for n in part.notes] == [
        (69, 0, 1, 127), (60, 1, 1.5, 127), (64, 1, 1.5, 127),
    ]  # fmt: skip


def test_an_ordinary_file_has_a_tempo_that_puts_the_notes_on_beats():
    file = mido.MidiFile(file=io.BytesIO(saved(score("[a*0.6 b*0.6 c*0.6 d*0.3]"), "midi", smf=1)))
    assert (file.type, len(file.tracks)) == (1, 2)
    assert [m.tempo for m in file.tracks[0] if m.type == "set_tempo"] == [600_000]
    assert [m.time / file.ticks_per_beat for m in file.tracks[1] if m.time] == [1, 1, 1, 0.5]


def test_forcing_the_classic_layout_says_what_it_leaves_out():
    with pytest.warns(mf.MidiflowWarning, match="leaves out .*program change.*pitch bends"):
        data = saved(mf.load(FIXTURES / "groove.dj.oz"), "midi", smf="classic")
    assert data.startswith(bytes(HEADER))


def test_format_0_and_format_1_hold_the_same_notes():
    piece = mf.load(FIXTURES / "groove.dj.oz")
    single = saved(piece, "midi", smf=0)
    assert mido.MidiFile(file=io.BytesIO(single)).type == 0
    assert mido_notes(single) == mido_notes(saved(piece, "midi"))


@quiet
@given(midi_files())
def test_writing_what_was_read_is_stable(data):
    once = written(mf.read_midi(data))
    assert content(written(mf.read_midi(once))) == content(once)


@pytest.mark.parametrize(
    ("data", "events"),
    [
        (
            smf("00 903c40 60 903c41 60 803c00 60 803c00" + EOT),
            [(60, 0, 1000, 64, 0), (60, 500, 1000, 65, 0)],
        ),
        (smf("00 903c40 00 803c00" + D4 + EOT), [(60, 0, 0, 64, 0), (62, 0, 500, 64, 0)]),
        (smf(C4 + EOT, "00 ff5103 0f4240" + EOT), [(60, 0, 1000, 64, 0)]),
        (smf(C4 + EOT, D4 + EOT, form=2), TWO_NOTES),
        (smf("00 903c40 8768 803c00" + EOT, division=0xE728), [(60, 0, 1000, 64, 0)]),
        (smf("00 903c40 8930 803c00" + EOT, division=0xE328), [(60, 0, 1001, 64, 0)]),
        (smf("00 903c40 85d08000 803c00" + EOT, division=32_767), [(60, 0, 180_005.493, 64, 0)]),
        (b"RIFF\x36\0\0\0RMIDdata\x2a\0\0\0" + smf(C4 + D4 + EOT) + b"INFO", TWO_NOTES),
        (b"MThd\0\0\0\x08\0\1\0\1\0\x60\0\0" + smf(C4 + D4 + EOT)[14:], TWO_NOTES),
        (smf("00 ff59020c00 00 ff510107 00 ff5800" + C4 + D4 + EOT), TWO_NOTES),
        (smf("00 903c40 808060 3c00 00 3e40 60 3e00" + EOT), TWO_NOTES),
    ],
)
def test_an_unusual_but_sound_file_is_read_without_a_warning(data, events):
    assert list(mf.read_midi(data)) == events


@quiet
@pytest.mark.parametrize("seed", range(12))
def test_long_runs_of_events_are_read_as_an_independent_reader_reads_them(seed):
    rng, track, running = random.Random(seed), b"", None
    for _ in range(1500):
        status = rng.choice([0x90, 0x90, 0x91, 0x80, 0xB0, 0xE0] * 80 + [0xC0, 0xFF])
        data = bytes([60 + rng.randrange(3), rng.randrange(128)][: 1 + (status != 0xC0)])
        track += variable_length(rng.choice([0, 0, 5, 127, 128, 20_000] * 40 + [1 << 21]))
        track += b"" if status == running and rng.random() < 0.7 else bytes([status])
        track += b"\1\2" + data if status == 0xFF else data
        running = None if status == 0xFF else status
    for channel, key in product((0, 1), (60, 61, 62)):  # so that no note-on is surplus
        track += bytes([0, 0x80 | channel, key, 0]) * 300
    ending = [EOT, "", "00 90", "00 903c"][seed % 4]
    song = mf.read_midi(smf(track.hex() + ending))
    assert content(written(song)) == content(smf(track.hex() + EOT))


def with_length(data, length):
    return data[:18] + length.to_bytes(4) + data[22:]


@pytest.mark.parametrize(
    ("data", "repair"),
    [
        (smf(C4 + "00 903e40 60 ff2f00"), "track 1, byte 32: a note is never released"),
        (
            smf(C4 + "00 903e40" + EOT, "8140 803e00" + EOT),
            "track 2, byte 49: a note-off ends a note of another",
        ),
        (smf("00 804500" + C4 + D4 + EOT), "track 1, byte 24: dropped a note-off"),
        (b"junk" + smf(C4 + D4 + EOT), "byte 0: skipped 4 bytes before the header"),
        (smf(C4 + D4 + EOT) + b"XFIH\0\0\0\1a", "byte 42: skipped a foreign chunk, 'XFIH'"),
        (smf(C4 + D4 + EOT) + b"*", "byte 42: skipped bytes outside any track"),
        (smf(C4 + D4 + EOT, EOT)[:-12], "byte 10: the header counts 2 tracks; read the 1"),
        (smf(C4 + D4 + EOT, EOT, form=0), "byte 8: format 0 with 2 tracks"),
        (smf(C4 + D4), "track 1, byte 38: no end of track"),
        (with_length(smf(C4 + D4 + EOT, EOT), 9), "track 1, byte 18: the track's length is wrong"),
        (
            with_length(smf(C4 + D4 + EOT, EOT), 9999),
            "track 1, byte 18: the track's length is wrong",
        ),
        (
            smf("00 903c40 60 3c00 00 ff010141 00 3e40 60 3e00" + EOT),
            "track 1, byte 35: running status",
        ),
        (
            smf(C4 + "00 f2 0102 00 f8" + D4 + EOT),
            r"track 1, byte 31: skipped a system message.*\(2 times\)",
        ),
        (
            smf(C4 + D4 + "00 9040 7f" + EOT)[:-5],
            "track 1, byte 41: the track ends inside an event; kept the 2 notes",
        ),
        (
            smf(C4 + D4 + "ffffffff7f 903c40" + EOT),
            "track 1, byte 38: a number runs past four bytes",
        ),
        (smf("00 b007ff" + C4 + D4 + EOT), "track 1, byte 24: clamped a data byte"),
    ],
)
def test_a_damaged_file_gives_what_is_whole_and_says_where_but_not_when_strict(data, repair):
    with pytest.warns(mf.MidiflowWarning, match=repair):
        assert list(mf.read_midi(data)) == TWO_NOTES
    with pytest.raises(mf.MidiflowError, match=repair):
        mf.read_midi(data, strict=True)


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (b"", "it is empty"),
        (b"plain text", "not a MIDI file"),
        (b"MThd\0\0\0\6\0", "ends inside its MIDI header"),
        (smf(EOT)[:14], "no track"),
        (smf(EOT, division=0), "division of 0"),
    ],
)
def test_what_is_not_midi_is_refused_by_name(data, problem, here):
    (here / "x.mid").write_bytes(data)
    with pytest.raises(mf.MidiflowError, match=f"^x.mid: .*{problem}"):
        mf.read_midi("x.mid")


@quiet
def test_an_off_from_another_track_ends_the_first_note_of_its_key():
    data = smf("00 903c40 60 903c41 8140 803c00" + EOT, "8140 803c00" + EOT)
    assert list(mf.read_midi(data)) == [(60, 0, 1000, 64, 0), (60, 500, 1000, 65, 0)]


def test_a_note_keeps_the_program_that_was_in_force_at_its_tick():
    data = smf("00 c005 00 903c40 00 c006 00 903e40 60 803c00 00 803e00" + EOT)
    assert content(written(mf.read_midi(data))) == content(data)


@pytest.mark.parametrize(
    ("track", "spans"),
    [
        ("00 903c40 00 903c40 60 803c40 60 903c40 60 803c40", [(0, 500), (0, 500), (1000, 500)]),
        ("00 903c40 60 903c40 60 803c40 60 903c40 60 803c40", [(0, 1000), (500, 500), (1500, 500)]),
        (
            "00 903c40 60 3c40 60 3c00 60 3c00  60 3c40 00 3c40 60 3c00  60 3c40 60 3c00",
            [(0, 1000), (500, 1000), (2000, 500), (2000, 500), (3000, 500)],
        ),
    ],
)
def test_a_surplus_note_on_lengthens_no_other_note(track, spans):
    with pytest.warns(mf.MidiflowWarning, match="never released; ended it at the next note-off"):
        song = mf.read_midi(smf(track + EOT))
    assert [(event.date, event.duration) for event in song] == spans


def test_each_kind_of_repair_is_one_line_for_the_file():
    with pytest.warns(mf.MidiflowWarning) as caught:
        mf.read_midi(smf(*[C4 + "00 804500"] * 5))
    assert [str(warning.message).split("warning: ")[1] for warning in caught] == [
        "track 1, byte 32: dropped a note-off that ends no note (5 times)",
        "track 1, byte 34: no end of track; ended it at its last event (5 times)",
    ]


def test_a_long_closing_silence_gets_a_notice_which_strict_allows():
    with pytest.warns(mf.MidiflowWarning, match="ends at 0.5 s, and 85 s of silence follow"):
        assert mf.read_midi(smf(C4 + "ff40 ff2f00"), strict=True).seconds == 85.5
    assert mf.read_midi(smf(C4 + "8600 ff2f00")).seconds == 4.5


def with_lyrics(words, encoding):
    syllables = [syllable.encode(encoding) for syllable in words.split()]
    return smf("".join(f"00 ff05{len(data):02x}{data.hex()}" for data in syllables) + C4 + EOT)


def lyrics(song):
    return " ".join(message.data.decode(song.encoding) for _, _, message in song.metas(5))


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Во по ле бе рё за сто я ла", "cp1251"),  # noqa: RUF001
        ("Во поле берёза стояла", "koi8-r"),  # noqa: RUF001
        ("아 리 랑 아 리 랑 아 라 리 요", "euc-kr"),
        ("好 一 朵 美 麗 的 茉 莉 花", "big5"),
        ("好 一 朵 美 丽 的 茉 莉 花", "gbk"),
        ("Wlazł kotek na płotek i mruga", "cp1250"),
    ],
)
def test_a_guessed_encoding_is_a_warning_that_names_the_option(words, encoding):
    data = with_lyrics(words, encoding)
    with pytest.warns(mf.MidiflowWarning, match="guessed that the text is in .*encoding="):
        assert lyrics(mf.read_midi(data)) == words
    assert lyrics(mf.read_midi(data, encoding=encoding)) == words


@pytest.mark.parametrize(
    ("words", "encoding"),
    [("Frè re Jac ques ©1780", "cp1252"), ("さ く ら", "cp932"), ("아 리 랑", "utf-8")],
)
def test_an_evident_encoding_needs_no_warning(words, encoding):
    assert lyrics(mf.read_midi(with_lyrics(words, encoding))) == words


@pytest.mark.parametrize("layout", [0, "classic"])
def test_a_second_port_moves_to_free_channels_with_a_warning(layout):
    data = smf("00 c005" + C4 + EOT, "00 ff210101 00 c006 00 b10700" + C4 + EOT)
    with pytest.warns(mf.MidiflowWarning) as caught:
        merged = saved(mf.load(data), "midi", smf=layout)
    assert "has one port: moved 1 part to free channels" in str(caught[0].message)
    assert [note[2:4] for note in sounded(merged)] == [(0, 0), (0, 1)]
    if layout == 0:  # and the volume of a part without notes must not reach the one that moved
        assert [note[7] for note in sounded(merged)] == [5, 6]
        assert not mido_messages(merged, "control_change")


def test_parts_that_must_share_a_channel_get_a_warning():
    drums = "00 992440 60 892440" + EOT
    with pytest.warns(mf.MidiflowWarning, match="put 1 part on channels in use"):
        saved(mf.load(smf(drums, "00 ff210101" + drums)), "midi", smf=0)

import numpy as np
import pytest
from attrs import evolve

import midiflow as mf
from midiflow.music.bars import Bars
from midiflow.song.grid import Grid
from tests.edit.listening import BAR, BEAT, GM_ON, midi, note, piece, text, track
from tests.smf_reference import sounded
from tests.support import mido_messages, mido_notes, score

SCALE = [(60 + bar, 2000 * bar, 500, 100, 0) for bar in range(4)]
UPBEATS = [
    "song(pickup:1 meter:3#4 [g3 | c d e | f g a | b*2])",
    "song([set(meter:1#4) g3 set(meter:3#4) c d e f g a b*2])",
]


def spans(edited):
    return [(start, end, key) for start, end, _, _, key, *_ in sounded(midi(edited))]


def said(edited, kind, field):
    return [(time, getattr(each, field)) for time, each in mido_messages(midi(edited), kind)]


@pytest.mark.parametrize(
    ("bars", "keys"),
    [
        ("1:2,4:", [60, 61, 63]),
        (":1,+2,2", [60, None, None, 61]),
        ("3:,1:2,1", [62, 63, 60, 61, 60]),
        ([(3, None), "+1", 1, range(2, 4)], [62, 63, None, 60, 61, 62]),
        ("+1,0:99", [None, 60, 61, 62, 63]),
    ],
)
@pytest.mark.parametrize("kind", ["events", "score"])
def test_a_list_of_bars_deletes_inserts_repeats_and_reorders(bars, keys, kind):
    source = SCALE if kind == "events" else score("[c*2 c#*2 d*2 d#/2]")
    edited = mf.arrange_bars(source, bars)
    events = edited if kind == "events" else edited.events()
    assert [event[:2] for event in events] == [(k, 2000 * n) for n, k in enumerate(keys) if k]


@pytest.mark.parametrize(
    ("bars", "problem"),
    [
        ("1:4,x", "not 'x' in '1:4,x'"),
        ("1,,2", "not '' in '1,,2'"),
        ("3:2", "'3:2' ends before it starts"),
        ("1,5", "no bar 5: the last is 4"),
        ("0", "no bar 0: the piece has no upbeat"),
        ("1,+999999999", "limit of 180 days"),
    ],
)
def test_a_bad_list_of_bars_is_refused_as_it_was_typed(bars, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        mf.arrange_bars(SCALE, bars)


@pytest.mark.parametrize("source", UPBEATS)
def test_an_upbeat_is_bar_0_and_makes_up_the_last_bar(source):
    assert [event.note for event in mf.cut_bars(score(source), 2, 2).events()] == [65, 67, 69]
    twice = mf.arrange_bars(score(source), "0:,0:")
    assert [event.date for event in twice.events() if event.note == 60] == [500, 5000]
    reread = mf.load(midi(mf.arrange_bars(score(source), "0,2:")))
    assert reread.note_table()["bar"].tolist() == [0, 1, 1, 1, 2]


def test_tempo_meter_key_and_lyrics_go_with_their_bars():
    source = score("""song(tempo:120 meter:4#4 [set(lyric:'one') c*4
        set(tempo:60 meter:3#4 key:'D major' lyric:'two') d*3 set(lyric:'three') e*3])""")
    edited = mf.arrange_bars(source, "3,+1,1,2")
    assert said(edited, "set_tempo", "tempo") == [
        (0, 10**6),
        (3000, 10**6),
        (6000, 500_000),
        (8000, 10**6),
    ]
    assert said(edited, "time_signature", "numerator") == [(0, 3), (6000, 4), (8000, 3)]
    assert said(edited, "key_signature", "key") == [(0, "D"), (6000, "C"), (8000, "D")]
    assert said(edited, "lyrics", "text") == [(0, "three"), (6000, "one"), (8000, "two")]


def test_a_note_that_is_held_on_both_sides_of_a_seam_stays_one_note():
    source = piece(track(note(0, 4 * BAR, 48), note(BEAT, 2 * BAR, 60), note(2 * BAR, 4 * BAR, 64)))
    assert spans(mf.arrange_bars(source, "1,4")) == [
        (0, 2 * BAR, 48),
        (BEAT, BAR, 60),
        (BAR, 2 * BAR, 64),
    ]


def test_a_bar_does_not_start_with_an_old_drum_or_the_end_of_a_slur():
    late, early = note(0, BAR + 5, 60), note(BAR - 5, BAR + 50, 62)
    source = piece(track(late, early, note(0, 2 * BAR, 49, 9), note(BAR - 3, BAR + 9, 36, 9)))
    assert spans(mf.cut_bars(source, 2)) == [(0, 9, 36), (0, 50, 62)]


def test_the_pedal_is_changed_at_a_seam_even_from_another_track():
    pedal, notes = (
        track((0, "b0407f"), end=3 * BAR),
        track(note(0, BAR), note(2 * BAR, 2 * BAR + 9, 72)),
    )
    assert spans(mf.arrange_bars(piece(pedal, notes), "1,3")) == [
        (0, BAR, 69),
        (BAR, 2 * BAR, 72),
    ]


def test_a_repeat_of_the_first_bar_neither_resets_nor_names_again():
    source = piece(track((0, text(3, "Air")), (0, GM_ON), (0, "c049"), note(0, BAR)))
    data = midi(mf.arrange_bars(source, "1,1"))
    assert [len(mido_messages(data, kind)) for kind in ("sysex", "track_name")] == [1, 1]
    assert [row[7] for row in sounded(data)] == [73, 73]


def test_karaoke_headers_stay_and_other_bars_words_go():
    words = [(0, text(1, each)) for each in ("@KMIDI KARAOKE FILE", "@TRain", "\\Drip")]
    source = piece(track(words, (BAR, text(1, "/Drop")), note(0, 2 * BAR)))
    assert [words for _, words in said(mf.cut_bars(source, 2), "text", "text")] == [
        "@KMIDI KARAOKE FILE", "@TRain", "/Drop",
    ]  # fmt: skip


def test_found_beats_go_with_their_bars():
    ticks = np.array([50.0, 450, 1050, 1550])
    song = piece(
        track(*(note(int(t), int(t) + 90, 60 + n) for n, t in enumerate(ticks[:3])), end=1550)
    ).song()
    song = evolve(song, barring=Grid(Bars(), BEAT, (ticks, np.arange(4) * 4.0)))
    edited = mf.arrange_bars(song, "3,+1,1:2")
    assert edited.notes["start"].tolist() == [0, 1000, 1400]
    for later in (edited, mf.shift(edited, 700), mf.stretch(edited, 2)):
        bars, beats = later.grid.bars_and_beats(later.notes["start"])
        assert (bars.tolist(), beats.tolist()) == ([1, 3, 4], pytest.approx([1, 1, 1]))


def test_bar_lines_stay_with_the_music_through_a_cut_a_shift_and_a_join():
    waltz = score("song(meter:3#4 [c d e | f g a | b])")
    for edited, beats in (
        (mf.cut(waltz, 1), [3, 1, 2, 3, 1]),
        (mf.shift(waltz, 500), [1, 2, 3, 1, 2, 3, 1]),
        (mf.concatenate([waltz, waltz]), [1, 2, 3, 1, 2, 3, 1] * 2),
    ):
        assert mf.load(midi(edited)).note_table()["beat"].tolist() == beats


def test_trimming_keeps_what_the_pedal_holds_and_the_set_up():
    source = piece(track((0, "c049"), (90, "b0407f"), note(96, 100), (288, "b04000"), end=999))
    trimmed = mf.trim(source)
    assert (trimmed.seconds, sounded(midi(trimmed))[0][:2], trimmed.song().programs[0]) == (
        1,
        (0, 192),
        73,
    )
    assert mido_notes(midi(mf.trim(score("[silence a silence]"))))[0][1:3] == (0, 1000)


def test_a_meter_that_is_not_the_musics_stays_as_it_is():
    rows = (0, "ff5804 01021808"), *(note(BAR * n, BAR * n + 9, 60 + n) for n in range(3))
    song = evolve(piece(track(*rows)).song(), barring=Grid(Bars(), BEAT))
    edited = mf.arrange_bars(song, "1,+1,3")
    assert said(mf.Piece(edited), "time_signature", "numerator") == [(0, 1)]
    for later in (edited, mf.shift(edited, 500)):
        bars, beats = later.grid.bars_and_beats(later.notes["start"])
        assert (bars.tolist(), beats.tolist()) == ([1, 3], [1, 1])


def _hurried():
    """Bar 2 is played early: a sung note, and a drum hit that is over before the bar line."""
    tune = [*note(0, BEAT, 60), (BAR - 4, text(5, "two")), *note(BAR - 4, BAR + BEAT, 62)]
    return piece(track(tune, note(BAR - 5, BAR - 2, 36, 9), note(2 * BAR, 3 * BAR, 64)))


@pytest.mark.parametrize(
    ("bars", "notes", "sung_at"),
    [
        ("1,3", [(0, BEAT, 60), (BAR, 2 * BAR, 64)], []),
        ("2", [(0, 3, 36), (0, BEAT, 62)], [0]),
        ("1,+1,2", [(0, BEAT, 60), (2 * BAR, 2 * BAR + 3, 36), (2 * BAR, 9 * BEAT, 62)], [4000]),
    ],
)
def test_what_is_played_just_before_a_bar_line_goes_with_the_next_bar(bars, notes, sung_at):
    edited = mf.arrange_bars(_hurried(), bars)
    assert spans(edited) == notes
    assert said(edited, "lyrics", "text") == [(time, "two") for time in sung_at]


def test_a_last_short_note_stays_in_its_bar():
    source = piece(track(note(BAR - BEAT // 8, BAR, 60), note(BAR, 2 * BAR, 62)))
    assert spans(mf.cut_bars(source, 1, 1)) == [(BAR - BEAT // 8, BAR, 60)]
    assert spans(mf.cut_bars(source, 2, 2)) == [(0, BAR, 62)]

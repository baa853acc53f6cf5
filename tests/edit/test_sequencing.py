import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.edit.overlaying import overlay
from tests.strategies import event_lists
from tests.support import FIXTURES, mido_messages, mido_notes, quiet, saved, score, sine, smf

TUNE = [(60, 0, 450, 120, 0), (64, 500, 950, 90, 1)]
WALTZ = """song(tempo:60 meter:3#4 ticks:96 key:'C major' [
  track(instrument:cello volume:50 [c d set(volume:70) e | set(tempo:120) f g a | b*3])
  track([kick*3 | snare*3])])"""
MARCH = "song(tempo:100 ticks:250 [track(instrument:flute [c5 d5])])"


def notes(piece):
    return [note[:3] for note in mido_notes(saved(piece, "midi"))]


def test_lists_of_events_give_lists_of_events():
    assert mf.transpose(TUNE, -5) == [(55, 0, 450, 120, 0), (59, 500, 950, 90, 1)]
    assert mf.shift(TUNE, 0.5) == [(60, 0.5, 450, 120, 0), (64, 500.5, 950, 90, 1)]
    assert mf.stretch(TUNE, 2) == [(60, 0, 900, 120, 0), (64, 1000, 1900, 90, 1)]
    assert mf.cut(TUNE, 0.4, 1) == [(60, 0, 50, 120, 0), (64, 100, 500, 90, 1)]
    assert mf.keep_channels(TUNE, [1]) == TUNE[1:]
    assert mf.overlay([TUNE[1:], TUNE[:1]]) == TUNE[::-1]
    assert mf.concatenate([TUNE, [], TUNE]) == [
        *TUNE,
        (60, 1450, 450, 120, 0),
        (64, 1950, 950, 90, 1),
    ]


def test_au_clair_de_la_lune_ends_at_3950():
    assert mf.end_date(mf.load(FIXTURES / "au_clair_de_la_lune.scm")) == 3950


@given(event_lists, st.integers(0, 5000))
def test_a_shift_is_undone_by_its_opposite(events, delay):
    assert mf.shift(mf.shift(events, delay), -delay) == events


@given(event_lists, event_lists)
def test_lengths_add_up_when_lists_are_joined(one, other):
    assert mf.end_date(mf.concatenate([one, other])) == mf.end_date(one) + mf.end_date(other)


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (lambda: mf.transpose(TUNE, 65), "event 2, e4 at 500 ms, would become note '129'"),
        (lambda: mf.shift(TUNE, -1), "moves the note at 0 ms before 0"),
        (lambda: mf.shift(score("[a]"), -1), "before 0"),
        (lambda: mf.stretch(TUNE, 0), "above 0"),
        (lambda: mf.cut(TUNE, 2, 1), "ends .1. before it starts"),
        (lambda: mf.cut(TUNE, 9), "after the end"),
        (lambda: mf.cut_bars(score(WALTZ), 4), "no bar 4: the last is 3"),
        (lambda: mf.keep_channels(TUNE, [16]), "from 0 to 15"),
        (lambda: mf.quantize(TUNE, 16), "fraction of a whole note"),
    ],
)
def test_an_edit_that_makes_no_sense_is_refused(edit, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        edit()


def test_transposing_a_song_moves_its_key_but_not_its_drums():
    data = saved(mf.transpose(score(WALTZ), 3), "midi")
    assert [key for key, *_ in mido_notes(data)[:2]] == [63, 36]
    assert mido_messages(data, "key_signature")[0][1].key == "Eb"


def test_tempo_and_controllers_move_with_a_shift():
    data = saved(mf.shift(score(WALTZ), 123), "midi")
    assert mido_notes(data)[0][1] == pytest.approx(123, abs=0.002)
    assert mido_notes(data)[-1][2] == pytest.approx(6123, abs=0.002)
    assert mido_messages(data, "control_change")[-1][0] == pytest.approx(2123, abs=0.002)


def test_stretching_a_song_changes_its_tempi_and_keeps_its_bars():
    data = saved(mf.stretch(score(WALTZ), 1.5), "midi")
    assert [(t, m.tempo) for t, m in mido_messages(data, "set_tempo")] == [
        (0, 1_500_000),
        (4500, 750_000),
    ]


def test_a_cut_keeps_the_state_in_force_at_its_start():
    data = saved(mf.cut(score(WALTZ), 3.25, 4), "midi")
    assert [note[:3] for note in mido_notes(data)] == [(65, 0, 250), (38, 0, 750), (67, 250, 750)]
    assert [(t, m.value) for t, m in mido_messages(data, "control_change")] == [(0, 70)]
    assert [(t, m.program) for t, m in mido_messages(data, "program_change")] == [(0, 42)]
    assert mido_messages(data, "time_signature")[0][1].numerator == 3


def test_a_cut_between_ticks_is_still_exact():
    assert notes(mf.cut(score(WALTZ), 0.123, 1.5))[-1][1:] == pytest.approx((877, 1377), abs=0.05)


def test_bars_are_counted_from_1_and_both_ends_are_included():
    assert notes(mf.keep_channels(mf.cut_bars(score(WALTZ), 2, 3), [0])) == [
        (65, 0, 500), (67, 500, 1000), (69, 1000, 1500), (71, 1500, 3000),
    ]  # fmt: skip


def test_songs_of_different_division_and_tempo_join_and_the_second_starts_clean():
    data = saved(mf.concatenate([score(WALTZ), score(MARCH)]), "midi")
    assert [note[:3] for note in mido_notes(data)[-2:]] == [(72, 6000, 6600), (74, 6600, 7200)]
    assert [(t, m.value) for t, m in mido_messages(data, "control_change")][-1] == (6000, 100)
    assert mido_messages(data, "program_change")[-1][1].program == 73
    assert [(t, m.numerator) for t, m in mido_messages(data, "time_signature")] == [
        (0, 3),
        (6000, 4),
    ]


def test_a_song_without_a_tempo_plays_at_120_after_a_slow_one():
    assert notes(mf.concatenate([score("song(tempo:60 [c])"), score("song([d])")]))[1] == (
        62,
        1000,
        1500,
    )


def test_overlaid_songs_keep_their_timing_and_their_instruments():
    data = saved(mf.overlay([score(WALTZ), score(MARCH)]), "midi")
    flute = [note for note in mido_notes(data) if note[4] == 1]
    assert np.array(flute)[:, :3] == pytest.approx(
        np.array([(72, 0, 600), (74, 600, 1200)]), abs=0.05
    )
    assert {(m.channel, m.program) for _, m in mido_messages(data, "program_change")} == {
        (0, 42),
        (1, 73),
    }


def test_frames_events_and_a_score_join():
    frames = mf.load(smf("00 903c40 8768 803c40 00 ff2f00", division=0xE728))
    joined = mf.concatenate([frames, mf.Piece(mf.to_song(TUNE)), score("[a]")])
    expected = [(60, 0, 1000), (60, 1000, 1450), (64, 1500, 2450), (69, 2450, 3450)]
    assert notes(joined) == expected


def test_events_and_a_score_join_into_the_classic_layout():
    joined = mf.concatenate([mf.Piece(mf.to_song(TUNE)), score("[a]")])
    assert saved(joined, "midi")[8:14] == bytes([0, 0, 0, 1, 1, 244])


def test_an_edited_score_keeps_its_filters_and_its_exact_sound():
    edited = mf.cut(mf.stretch(mf.transpose(score("clip(low:0 high:1 [a b])"), 12), 2), 0, 2)
    assert edited.samples() == pytest.approx(sine(81, 88_200).clip(0), abs=1e-9)


def test_quantizing_snaps_times_evens_velocities_and_says_how_far():
    played = [
        (60, 10, 240, 80, 0),
        (62, 240, 250, 84, 0),
        (64, 530, 20, 77, 0),
        (65, 750, 250, 110, 0),
    ]
    with pytest.warns(
        mf.MidiflowNotice, match="3 of 4 notes moved, by 16.7 ms on average and 30.0 ms at most"
    ):
        assert mf.quantize(played, "1/16") == [
            (60, 0, 250, 80, 0),  # the median of 77, 80 and 84
            (62, 250, 250, 80, 0),
            (64, 500, 125, 80, 0),
            (65, 750, 250, 110, 0),  # alone in its band
        ]


def test_quantizing_on_auto_finds_triplets_beat_by_beat():
    played = score("song(tempo:60 [c/3>6 d/3<7 e/3>5 f/4<4 g/4>7 a/2<5 b])")
    with pytest.warns(mf.MidiflowNotice):
        dates = [event.date for event in mf.quantize(played, "auto").events()]
    assert dates == [0, 333.333, 666.667, 1000, 1250, 1500, 2000]


def test_a_stretch_keeps_a_tempo_change_that_comes_after_the_first_track_ends():
    piece = mf.stretch(score("song(tempo:120 [c d set(tempo:60) e f])"), 2)
    assert [note[1] for note in mido_notes(saved(piece, "midi"))] == [0, 1000, 2000, 4000]


@quiet
def test_quantizing_keeps_a_closing_silence_and_never_widens_velocities():
    piece = mf.quantize(score("[c@127 d@64 e@120 silence]"), "1/4")
    assert piece.seconds == 4
    assert [event.velocity for event in piece.events()] == [127, 64, 127]


@pytest.mark.parametrize("channels", [10, "10", [10]])
def test_one_channel_needs_no_list(channels):
    events = [(60, 0, 1, 1, channel) for channel in (0, 1, 10)]
    assert mf.keep_channels(events, channels) == events[2:]


def test_an_overlay_has_one_conductor_track():
    first, second = (
        score(f"song(name:'{title}' tempo:90 [track(name:'{name}' [c d])])")
        for title, name in [("Round", "Lead"), ("Descant", "Echo")]
    )
    both = mf.overlay([first, second, first])
    assert both.song().track_names == ["Round", "Lead", "Echo", "Lead"]
    assert [each.text for _, each in mido_messages(saved(both, "midi"), "marker")] == ["Descant"]


def test_a_shift_keeps_the_copyright_first():
    moved = saved(mf.shift(score("song(copyright:'Me' tempo:90 [c])"), 500), "midi")
    kinds = [each.type for _, each in mido_messages(moved, "copyright", "set_tempo")]
    assert kinds[:2] == ["copyright", "set_tempo"]


def test_an_overlay_on_the_last_port_goes_on_at_the_first():
    def band(instrument):
        tracks = (f"track(port:255 channel:{n} instrument:{instrument} [c d])" for n in range(9))
        return score(f"song([{' '.join(tracks)}])").song()

    with pytest.warns(mf.MidiflowWarning, match="3 parts went to another port"):
        song = overlay([band("flute"), band("oboe")])
    assert sorted(song.ports.tolist()) == [0] * 6 + [255] * 30
    assert len(set(zip(song.parts.tolist(), song.programs.tolist(), strict=True))) == 18

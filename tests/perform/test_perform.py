import io

import mido
import numpy as np
import pytest
import soundfile

import midiflow as mf
from tests.support import mido_messages, mido_notes, saved, score

A, B, C = 69, 71, 60


@pytest.mark.parametrize(
    ("text", "events"),
    [
        (
            "[a silence [e c]]",
            [(A, 0, 1000, 127, 0), (64, 2000, 1000, 127, 0), (C, 2000, 1000, 127, 0)],
        ),
        ("[a/3 a/3 a/3]", [(A, 0, 333, 127, 0), (A, 333, 334, 127, 0), (A, 667, 333, 127, 0)]),
        ("[kick a@90!0.5>10]", [(36, 0, 1000, 127, 9), (A, 1010, 500, 90, 0)]),
        ("repeat(amount:2 partition(a))", [(A, 0, 1000, 127, 0), (A, 1000, 1000, 127, 0)]),
        (
            "loop(duration:2.5 [a b])",
            [(A, 0, 1000, 127, 0), (B, 1000, 1000, 127, 0), (A, 2000, 500, 127, 0)],
        ),
        ("cut(start:0.5 finish:1.25 [a b c])", [(A, 0, 500, 127, 0), (B, 500, 250, 127, 0)]),
        (
            "[cut(start:~1 finish:3 a) partition(b)]",
            [(A, 1000, 1000, 127, 0), (B, 4000, 1000, 127, 0)],
        ),
        ("reverse([a b*2 silence])", [(B, 1000, 2000, 127, 0), (A, 3000, 1000, 127, 0)]),
        ("crossfade(seconds:1 a b)", [(A, 0, 1000, 64, 0), (B, 0, 1000, 64, 0)]),
        (
            "echo(delay:1 decay:0.5 repeat:2 a)",
            [(A, 0, 1000, 127, 0), (A, 1000, 1000, 64, 0), (A, 2000, 1000, 32, 0)],
        ),
        ("echo(delay:0.5 decay:0.5 a)", [(A, 0, 1000, 127, 0), (A, 500, 1000, 64, 1)]),
        (
            "fade(start:2 finish:0 [a b c])",
            [(A, 0, 1000, 32, 0), (B, 1000, 1000, 95, 0), (C, 2000, 1000, 127, 0)],
        ),
        ("fade(start:1 finish:1 [a b])", [(A, 0, 1000, 127, 0), (B, 1000, 1000, 127, 0)]),
        ("merge([0.2#[a] 0.5#[a]])", [(A, 0, 1000, 51, 0), (A, 0, 1000, 127, 1)]),
        ("gain(factor:0.25 a)", [(A, 0, 1000, 32, 0)]),
        ("normalize([a@20 b@10])", [(A, 0, 1000, 127, 0), (B, 1000, 1000, 64, 0)]),
        (
            "transpose(semitones:2 stretch(factor:2 cut(start:0 finish:0.5 a)))",
            [(B, 0, 1000, 127, 0)],
        ),
    ],
)
def test_a_music_gives_its_events(text, events):
    assert score(text).events() == events


def test_rounding_never_drifts():
    assert score("repeat(amount:3000 partition(a/3))").events()[-1].date == 999_667


def test_what_midi_cannot_carry_gets_one_warning_and_sounds_leave_a_gap(here):
    soundfile.write("half.wav", np.zeros(4000), 8000)
    text = "[wave('half.wav') samples([0]) clip(low:0 high:1 [a])"
    text += " lowpass(frequency:99 instrument(name:triangle b))]"
    with pytest.warns(mf.MidiflowWarning) as caught:
        events = score(text).events()
    assert [event.date for event in events] == [500, 1500]
    (warning,) = caught
    assert all(
        word in str(warning.message) for word in ("wave", "samples", "clip", "lowpass", "triangle")
    )


def test_closing_silence_is_kept_by_an_ordinary_file_and_named_by_the_classic_layout():
    assert mido.MidiFile(file=io.BytesIO(saved(score("[a silence]"), "midi", smf=0))).length == 2
    with pytest.warns(mf.MidiflowWarning, match="1 s of closing silence"):
        saved(score("[a silence]"), "midi")


def test_instruments_become_program_changes_in_an_ordinary_file():
    data = saved(score("[instrument(name:violin a) instrument(name:73 b) c]"), "midi")
    assert [(t, m.program) for t, m in mido_messages(data, "program_change")] == [
        (0, 40),
        (1000, 73),
        (2000, 0),
    ]
    assert [m.name for _, m in mido_messages(data, "track_name")] == ["Violin"]
    assert len(mido_messages(data, "time_signature", "set_tempo")) == 2


def test_a_song_sends_its_settings():
    data = saved(
        score("""song(name:'T' tempo:60 meter:6#8 key:'F# minor' [
          track(instrument:flute volume:90 bend_range:12
            [a set(sustain:on lyric:'la' bend:~8192) b])
          track([voice(kick) rest*0 lane(step:1/2 pan:[0 127])])])"""),
        "midi",
    )
    kinds = "set_tempo time_signature key_signature program_change control_change lyrics pitchwheel"
    assert [
        (time, message.copy(time=0)) for time, message in mido_messages(data, *kinds.split())
    ] == [
        (0, mido.MetaMessage("set_tempo", tempo=1_000_000)),
        (0, mido.MetaMessage("time_signature", numerator=6, denominator=8)),
        (0, mido.MetaMessage("key_signature", key="F#m")),
        (0, mido.Message("program_change", program=73)),
        *(
            (0, mido.Message("control_change", control=c, value=v))
            for c, v in [(7, 90), (101, 0), (100, 0), (6, 12)]
        ),
        (1000, mido.Message("control_change", control=64, value=127)),
        (1000, mido.MetaMessage("lyrics", text="la")),
        (1000, mido.Message("pitchwheel", pitch=-8192)),
        (1000, mido.Message("control_change", channel=9, control=10, value=0)),
        (1500, mido.Message("control_change", channel=9, control=10, value=127)),
    ]


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ("[a]", (0, 500, 100)),
        ("gate:1/2 gap:48 velocity:7 [a]", (0, 200, 7)),
        ("gate:1/2 [a!0.25@9]", (0, 125, 9)),
        ("hold:96 offset:48 [a*4>48]", (100, 100, 100)),
        ("[rest stretch(factor:2 [a~96<48])]", (400, 200, 100)),
        ("gate:1/2 [a*4 | tie*2]", (0, 1500, 100)),
    ],
)
def test_the_marks_of_a_note_set_its_start_length_and_velocity(notes, expected):
    assert score(f"song(track({notes}))").events() == [(A, *expected, 0)]


def test_tracks_take_the_free_channels_in_turn():
    text = "song([track(a) track(channel:1 a) track(kick) track(a)])"
    assert [event.channel for event in score(text).events()] == [0, 1, 9, 2]


def test_an_instrument_inside_a_track_lasts_only_for_its_notes():
    data = saved(score("song(track(instrument:cello [a instrument(name:flute b) c]))"), "midi")
    assert [(t, m.program) for t, m in mido_messages(data, "program_change")] == [
        (0, 42),
        (500, 73),
        (1000, 42),
    ]


def test_a_misplaced_bar_line_is_pointed_out():
    with pytest.warns(
        mf.MidiflowWarning, match="1:29: warning: this bar line falls on beat 3 of bar 2"
    ):
        score("song(meter:3#4 [a b c | a b | c])").song()


def test_a_note_inside_another_of_its_key_is_pointed_out():
    with pytest.warns(mf.MidiflowWarning, match="a4 lies inside a longer one"):
        score("song([voice([a*4]) voice([rest a])])").song()


def test_a_song_goes_through_transformations_and_filters():
    song = "song(tempo:60 [track(instrument:cello [a]) track(kick)])"
    data = saved(
        score(
            "cut(start:1 finish:4"
            f" repeat(amount:2 transpose(semitones:2 stretch(factor:2 {song}))))"
        ),
        "midi",
    )
    assert mido_notes(data) == [
        (B, 0, 1000, 100, 0),
        (36, 0, 1000, 100, 9),
        (B, 1000, 3000, 100, 0),
        (36, 1000, 3000, 100, 9),
    ]
    assert mido_messages(data, "program_change")[-1][1].program == 42
    assert {message.tempo for _, message in mido_messages(data, "set_tempo")} == {2_000_000}


def test_merged_songs_keep_their_own_tempi_and_instruments():
    one, other = (
        "song(tempo:60 track(instrument:cello [a b]))",
        "song(tempo:100 track(instrument:flute [c c]))",
    )
    data = saved(score(f"merge([1#{one} 1#{other}])"), "midi")
    assert [(key, start, channel) for key, start, _, _, channel in mido_notes(data)] == [
        (A, 0, 0), (C, 0, 1), (C, 600, 1), (B, 1000, 0),
    ]  # fmt: skip
    assert [(m.channel, m.program) for t, m in mido_messages(data, "program_change") if not t] == [
        (0, 42),
        (1, 73),
    ]


def test_a_merge_skips_the_drum_channel():
    events = score(f"merge([{'1#a ' * 11}])").events()
    assert [event.channel for event in events] == [*range(9), 10, 11]


def volumes_heard(text):
    """The volume in force at each note, as a player that follows the file has it."""
    volumes, heard = {}, []
    for _, message in mido_messages(saved(score(text), "midi"), "control_change", "note_on"):
        if message.type == "note_on" and message.velocity:
            heard.append(volumes.get(message.channel, 100))
        elif message.is_cc(7):
            volumes[message.channel] = message.value
    return heard


QUIET = "song(tempo:60 [track(volume:40 [a set(volume:20) b c]) track([set(pan:0) rest*3])])"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"[repeat(amount:2 {QUIET}) partition(a)]", [40, 20, 20, 40, 20, 20, 100]),
        (f"[cut(start:1.5 finish:2.5 {QUIET}) partition(a)]", [20, 20, 100]),
        (f"[loop(duration:4 {QUIET}) partition(a)]", [40, 20, 20, 40, 100]),
    ],
)
def test_a_song_in_a_filter_sounds_as_it_does_alone_and_leaves_nothing_behind(text, expected):
    assert volumes_heard(text) == expected


def test_a_misplaced_bar_line_is_told_in_dotted_beats_in_compound_meter():
    with pytest.warns(mf.MidiflowWarning, match="falls on beat 2 of bar 1"):
        mf.Piece(mf.parse("song(meter:6#8 unit:1/2 [c d e | f])")).song()

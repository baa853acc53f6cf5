"""The words for musicians. At tempo 60 a beat is 1,000 ms."""

import io
from itertools import accumulate

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from tests.support import FIXTURES, mido_messages, saved, score


def song(body, fields=""):
    return score(f"song(tempo:60 ticks:600 {fields} [{body}])")


def spans(body, fields=""):
    return [(event.date, event.duration) for event in song(body, fields).events()]


def keys(body, fields=""):
    return [event.note for event in song(body, fields).events()]


def velocities(body):
    return [event.velocity for event in song(body).events()]


def sent(body, kind, field, fields=""):
    """(beat, value) of each message of a kind, as mido reads them."""
    messages = mido.MidiFile(file=io.BytesIO(saved(song(body, fields), "midi"))).merged_track
    timed = zip(accumulate(message.time for message in messages), messages, strict=True)
    return [(tick / 600, getattr(one, field)) for tick, one in timed if one.type == kind]


def tempi(body):
    return [(beat, round(6e7 / tempo, 2)) for beat, tempo in sent(body, "set_tempo", "tempo")]


@pytest.mark.parametrize(
    ("body", "fields", "expected"),
    [
        ("c d*2", "unit:1/2", [(0, 500), (500, 1000)]),
        ("track(unit:1/2 [c line(unit:2 [d]) e])", "unit:4", [(0, 500), (500, 2000), (2500, 500)]),
        (
            "duration(seconds:3 [c line(unit:1 [d])]) e",
            "unit:1/2",
            [(0, 1000), (1000, 2000), (3000, 500)],
        ),
        ("c/2 x3", "", [(0, 500), (500, 500), (1000, 500)]),
        ("c rest | same x2 | same | d", "meter:2#4", [(n * 2000, 1000) for n in range(5)]),
        ("rest(bars:2) | c", "meter:3#4", [(6000, 1000)]),
        ("rest(bars:2) | c", "meter:3#4 upbeat:1", [(4000, 1000)]),
        ("rest(bars:1) set(meter:6#8) rest(bars:2) c", "", [(10_000, 1000)]),
        ("track([rest(bars:3) c]) track([rest(bars:1) set(meter:2#4)])", "", [(8000, 1000)]),
        ("voice([rest(bars:2) c]) lane(meter:[(2#4)#2 (5#4)#0])", "", [(7000, 1000)]),
        ("c-. d-- e*2-.", "", [(0, 500), (1000, 1000), (2000, 1000)]),
        (
            "track(gate:0.9 [c d-- e-. f!0.1-.])",
            "",
            [(0, 900), (1000, 1000), (2000, 500), (3000, 100)],
        ),
        ("fermata(c*2) d", "", [(0, 2000), (2000, 1000)]),
        ("c grace([d e]) f", "", [(0, 1000), (750, 125), (875, 125), (1000, 1000)]),
        (
            "g*0.2 grace([g f g]) f",
            "",
            [(0, 50), (50, 50), (100, 50), (150, 50), (200, 1000)],
        ),
        ("grace([d]) c e", "", [(0, 125), (125, 875), (1000, 1000)]),
        ("c grace([c]) d", "", [(0, 875), (875, 125), (1000, 1000)]),
        ("c/2 d/2 e", "swing:0.6", [(0, 600), (600, 400), (1000, 1000)]),
        ("c/4 d/4 e/2", "swing:0.6#1/2", [(0, 300), (300, 200), (500, 500)]),
        ("c/2 d/2 e/2", "swing:0.6 upbeat:1/2", [(100, 400), (500, 600), (1100, 400)]),
        ("c/2 d/4 e/20 f/5", "swing:0.6", [(0, 500), (500, 250), (750, 50), (800, 200)]),
        ("c/2 d/2 line(swing:1/2 [e/2])", "swing:0.6", [(0, 600), (600, 400), (1000, 500)]),
        ("[c e] [tie(c) f] tie", "", [(0, 1000), (0, 3000), (1000, 2000)]),
        (
            "c voice([tie d]) voice([e*2]) voice([f*2])",
            "",
            [(0, 2000), (1000, 2000), (1000, 2000), (2000, 1000)],
        ),
    ],
)
def test_words_place_notes_in_time(body, fields, expected):
    assert spans(body, fields) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("c dynamic(pp) c dynamic(fff) c", [100, 33, 126]),
        ("dynamic(mp) cresc c c c c dynamic(f) c", [64, 72, 80, 88, 96]),
        ("dynamic(f) dim c c c c", [96, 92, 88, 84]),
        ("dynamic(mf) cresc c c dynamic(p) c", [80, 88, 49]),
        ("dynamic(mp) cresc c c dim c c dynamic(mp) c", [64, 72, 80, 72, 64]),
        ("dynamic(p) c@90 c->", [90, 65]),
        ("dynamic(fff) c->", [127]),
        ("track(level:0.5 [dynamic(mf) c c@100 c->])", [40, 50, 48]),
        ("track(velocity:50 [c dynamic(mf) c])", [50, 40]),
        ("track(level:0.001 [c])", [1]),
        ("track(velocity:0 [dynamic(f) c->]) track(mute:true [d@90]) track(level:0 [e])", []),
        ("voice([dynamic(p) c dynamic(f) c]) voice([e e]) g", [49, 49, 96, 96, 96]),
        (
            "dynamic(p) voice([c c]) voice([e dynamic(f) e]) rest voice([c]) voice([e])",
            [49, 49, 49, 96, 49, 49],
        ),
        ("track([dynamic(p) c]) track([e])", [49, 100]),
        ("dynamic(p) c*4 | dynamic(f) same |", [49, 96]),
    ],
)
def test_words_set_velocities(body, expected):
    assert velocities(body) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("repeat([c ending(1 [d]) ending(2 [e])])", [60, 62, 60, 64]),
        ("repeat([c ending(1#2 [d]) ending(3 [e])])", [60, 62, 60, 62, 60, 64]),
        ("repeat([repeat([c ending(2 [d])]) ending(1 [e])])", [60, 60, 62, 64, 60, 60, 62]),
        ("'C' chord 'N.C.' chord 'Am/E' chord", [55, 60, 64, 52, 57, 60, 64]),
        ("track([chord*4 | same]) track(['C' rest*4 'F'])", [55, 60, 64, 57, 60, 65]),
        ("transpose(semitones:2 ['C' chord])", [57, 62, 66]),
        ("track([transpose(semitones:2 ['C'])]) track([chord])", [57, 62, 66]),
        ("transpose(semitones:12 [track([c]) track([kick])])", [72, 36]),
    ],
)
def test_words_choose_notes(body, expected):
    assert keys(body) == expected


def test_a_ritardando_leads_to_the_next_tempo_in_sixteenths():
    assert tempi("c rit d set(tempo:40) e") == [(0, 60), (1.25, 55), (1.5, 50), (1.75, 45), (2, 40)]


def test_a_ramp_with_no_goal_changes_the_tempo_by_a_quarter_to_the_end_of_the_song():
    steps = [(0, 60), (0.25, 63.75), (0.5, 67.5), (0.75, 71.25)]
    assert tempi("track([accel c/2]) track([d])") == steps


def test_a_ritardando_before_the_old_tempo_slows_down_and_jumps_back():
    assert tempi("rit c/2 set(tempo:60) d") == [(0, 60), (0.25, 52.5), (0.5, 60)]


def test_a_ramp_in_a_lane_glides_from_the_value_before_it():
    body = "track(volume:10 unit:1/2 [voice([c]) lane(volume:[ramp#1/4 50#0])])"
    assert sent(body, "control_change", "value") == [
        (0, 10), (38 / 600, 20), (0.125, 30), (112 / 600, 40), (0.25, 50),
    ]  # fmt: skip


def test_a_pedal_that_is_down_is_changed():
    pedals = sent("pedal c pedal d pedal_up", "control_change", "value")
    assert pedals == [(0, 127), (1, 0), (1, 127), (2, 0)]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            "c [d f] tie rest grace([g]) e lyrics('wind-ing road')",
            [(0, "wind"), (1, "ing "), (4, "road ")],
        ),
        ("c d e f | g lyrics('a _ | b~c')", [(0, "a "), (4, "b c ")]),
        ("c*4 | d*2 e*2 | lyrics('a b')", [(4, "a "), (6, "b ")]),
        ("c*4 | d*2 e*2 | lyrics('a | b')", [(0, "a "), (4, "b ")]),
        ("c lyrics('a') d e lyrics('* b')", [(0, "a "), (2, "b ")]),
        ("repeat(amount:3 [c lyrics(['one' 'two'])])", [(0, "one "), (1, "two "), (2, "one ")]),
        ("voice([c d]) voice([e/2 x4]) lyrics('a b')", [(0, "a "), (1, "b ")]),
        ("line(swing:0.6 [c/2 d/2]) lyrics('a b')", [(0, "a "), (0.6, "b ")]),
        ("repeat([c ending(1 [d lyrics('a')]) ending(2 [e lyrics('b')])])", [(1, "a "), (3, "b ")]),
    ],
)
def test_lyrics_follow_their_notes(body, expected):
    assert sent(body, "lyrics", "text") == expected


def test_an_upbeat_is_a_short_first_meter_and_a_pickup_is_none():
    body = "g | c d e | f*3"
    assert sent(body, "time_signature", "numerator", "meter:3#4 upbeat:1") == [(0, 1), (1, 3)]
    assert sent(body, "time_signature", "numerator", "meter:3#4 pickup:1") == [(0, 3)]


@pytest.mark.parametrize("word", ["upbeat", "pickup"])
def test_the_notes_before_the_first_bar_line_are_bar_0(word):
    played = song("g | c d e | f*3", f"meter:3#4 {word}:1").song()
    assert played.grid.bars_at(played.notes["start"]).tolist() == [0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("song([same])", "same needs a bar"),
        ("song([chord 'C'])", "needs a chord symbol before it"),
        ("song([c ending(1 [d])])", "belongs in the list of a repeat"),
        ("song([grace([dynamic(p) c]) d])", "only notes"),
        ("song([duration(seconds:2 [rest(bars:1)])])", "cannot scale"),
        ("song([lane(volume:[10 ramp])])", "a number before it and one after"),
        ("song(meter:2#4 upbeat:2 [c])", "shorter than a bar of 2/4"),
        ("song(upbeat:1/3 [c])", "no meter lasts"),
        ("[rit c]", "rit works only in a song"),
        ("[pedal c]", "pedal works only in a song"),
        ("[rest(bars:1) c]", "only in a song"),
        ("[c lyrics('a')]", "lyrics works only in a song"),
    ],
)
def test_a_word_that_means_nothing_where_it_stands_is_refused_with_its_place(text, problem):
    with pytest.raises(mf.MidiflowError, match=problem) as caught:
        score(text).song()
    assert caught.value.place


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("c lyrics('a b c')", "2 syllables more than notes"),
        ("c tie(d)", "no d4 comes just before"),
        ("track(tempo:90 [c])", "tempo 60 is never heard: 90 replaces it"),
        ("track(unit:1/2 [c d e f | g])", "falls on beat 3 of bar 1"),
    ],
)
def test_what_would_mislead_gets_a_warning(body, problem):
    with pytest.warns(mf.MidiflowWarning, match=problem):
        song(body).song()


def test_a_node_that_the_compiler_does_not_know_is_an_error():
    class Trill(mf.Silence.__base__):
        pass

    with pytest.raises(mf.MidiflowError, match="a trill cannot stand among notes"):
        mf.Piece([Trill()]).song()


def test_words_work_outside_a_song():
    text = "[line(unit:1/2 swing:0.6 [dynamic(p) c-. d->]) 'C' chord/2]"
    assert [event[:4] for event in score(text).events()] == [
        (60, 0, 300, 49), (62, 600, 400, 65), *((key, 1000, 500, 49) for key in (55, 60, 64)),
    ]  # fmt: skip


def test_the_synth_plays_dynamics_and_marks():
    marked, plain = score("[dynamic(mp) a-.]").samples(), score("[a/2@64 rest/2]").samples()
    assert marked.tolist() == plain.tolist()


ITEMS = [
    "c", "d/2-.", "[e g]/2->", "rest/2", "a/2 tie/2", "f/2 x2", "dynamic(p)", "dynamic(ff)",
    "cresc", "dim", "rest grace([b]) c5", "'G7' chord", "line(swing:0.6 unit:1/2 [c3 d3])",
    "repeat([e3 ending(1 [f3]) ending(2 [g3*2])])", "line(level:0.5 [c2])",
]  # fmt: skip


@given(st.lists(st.sampled_from(ITEMS), max_size=12))
def test_a_partition_its_timed_list_and_a_song_at_60_play_the_same_notes(items):
    body = " ".join(["dynamic(mf) a2", *items])
    partition = score(f"[{body}]")
    in_song = score(f"song(tempo:60 ticks:1000 [{body}])")
    timed = mf.timed_list_to_events(mf.partition_to_timed_list(mf.parse(f"[{body}]")))
    assert sorted(partition.events()) == sorted(timed) == sorted(in_song.events())
    assert partition.seconds == in_song.seconds


def test_a_whole_song_fits_on_one_screen_and_plays_every_word():
    path = FIXTURES / "down_the_road.dj.oz"
    lines, piece = path.read_text().splitlines(), mf.load(path, strict=True)
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    played, data = piece.song(), saved(piece, "midi")
    assert played.end == (1 + 16 * 4) * 480
    words = "".join(message.text for _, message in mido_messages(data, "lyrics"))
    assert words.startswith("Oh, it's down the winding road we go,")
    assert words.endswith("glimmer on the moor, we are nearly home. ")
    drums, voice = (played.notes[played.notes["track"] == track] for track in (4, 1))
    assert set((drums["start"] % 480).tolist()) == {0, 320}
    # From mp to f over the 8 beats of bars 5 and 6.
    assert voice["velocity"][voice["start"] >= 17 * 480][:4].tolist() == [64, 68, 72, 76]
    slowing = [message.tempo for _, message in mido_messages(data, "set_tempo")]
    assert (len(slowing), slowing[-1], slowing) == (17, 625_000, sorted(slowing))


def test_a_very_long_ramp_takes_wider_steps():
    assert 500 < len(tempi("rit c*100000")) <= 1024


@pytest.mark.parametrize(
    "body", ["c set(tempo:{}) d rit e f", "c voice([c d e f]) lane(tempo:[{} ramp#2 60])"]
)
def test_a_ramp_starts_from_a_tempo_in_text_as_from_its_number(body):
    assert tempi(body.format("'90 bpm'")) == tempi(body.format(90))


def test_a_take_that_is_none_of_an_import_is_refused():
    with pytest.raises(mf.MidiflowError, match="expected the take of an import, not '5'"):
        mf.Arrangement(["c"], take=5)

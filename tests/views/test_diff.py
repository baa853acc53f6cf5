"""Pieces are made with mido, at 480 ticks a beat."""

from io import BytesIO
from typing import NamedTuple

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from midiflow.formats.midi.reader import decode_midi
from midiflow.score.musics import Recording
from midiflow.views.diff import Version, compare


class N(NamedTuple):
    beat: float
    key: int
    beats: float = 1
    velocity: int = 80
    channel: int = 0


def meta(kind, beat=0, **values):
    return beat, mido.MetaMessage(kind, **values)


def sent(kind, beat=0, **values):
    return beat, mido.Message(kind, **values)


def tempo(bpm, beat=0):
    return meta("set_tempo", beat, tempo=mido.bpm2tempo(bpm))


def midi_file(*tracks, division=480):
    file = mido.MidiFile(ticks_per_beat=division)
    for items in tracks:
        timed, now = [], 0
        for item in items:
            if isinstance(item, N):
                on = mido.Message("note_on", note=item.key, channel=item.channel)
                timed += [(item.beat, 2, on.copy(velocity=item.velocity))]
                timed += [(item.beat + item.beats, 0, on.copy(velocity=0))]
            else:
                timed.append((item[0], 1, item[1]))
        track = file.add_track()
        for beat, _, message in sorted(timed, key=lambda row: row[:2]):
            track.append(message.copy(time=round(beat * division) - now))
            now = round(beat * division)
    return file


def version(file):
    file.save(file=(data := BytesIO()))
    song = decode_midi(data.getvalue(), None)
    return Version("song.mid", "midi", song, (Recording(song),), None)


def changes(old, new):
    """Between two files, or two tracks."""
    files = (side if isinstance(side, mido.MidiFile) else midi_file(side) for side in (old, new))
    return compare(*map(version, files)).differences


def edited(notes, index, **values):
    return [note._replace(**values) if at == index else note for at, note in enumerate(notes)]


def later(notes, beats):
    return [note._replace(beat=note.beat + beats) for note in notes]


KEYS = [60, 62, 64, 65, 67, 69, 71, 72]
SCALE = [N(beat, key) for beat, key in enumerate(KEYS)]
TUNE = [N(beat, 48 + (beat * beat * 7 + beat // 3) % 31) for beat in range(64)]
DRUMS = [N(beat, (36, 38)[beat % 2], channel=9) for beat in range(64)]


@pytest.mark.parametrize(
    ("new", "line"),
    [
        (edited(SCALE, 5, key=70), "bar 2 beat 2: a4 -> a#4"),
        (edited(SCALE, 1, velocity=99), "bar 1 beat 2: d4 velocity 80 -> 99"),
        (edited(SCALE, 1, channel=3), "bar 1 beat 2: d4 channel 0 -> 3"),
        (edited(SCALE, 2, beats=0.5), "bar 1 beat 3: e4 length 1 beat -> 0.5 beats"),
        (edited(SCALE, 2, beat=2.5), "bar 1 beat 3: e4 moved to bar 1 beat 3.5"),
        (edited(SCALE, 2, beat=2 + 1 / 480), "bar 1 beat 3: e4 moved to bar 1 beat 3.002"),
        (edited(SCALE, 0, key=59, velocity=1), "bar 1 beat 1: c4 -> b3, velocity 80 -> 1"),
        (SCALE[:3] + SCALE[4:], "bar 1 beat 4: f4 removed (1 beat, velocity 80)"),
        ([*SCALE, N(4, 48, 2)], "bar 2 beat 1: c3 added (2 beats, velocity 80)"),
        ([*SCALE, SCALE[0]], "bar 1 beat 1: c4 added (1 beat, velocity 80)"),
        ([*SCALE, N(1, 38, 1, 80, 9)], "bar 1 beat 2: snare added (1 beat, velocity 80)"),
    ],
)
def test_one_edit_is_one_line(new, line):
    assert changes(SCALE, new) == [f"track 1, {line}"]


def test_places_follow_the_meter_and_name_the_track():
    head = [meta("time_signature", numerator=6, denominator=8)]
    name = meta("track_name", name="Flute\x1b[2J")
    old, new = (midi_file(head, [name, *notes]) for notes in (SCALE, edited(SCALE, 4, key=66)))
    assert changes(old, new) == ["track 2 'Flute\\x1b[2J', bar 2 beat 1.667: g4 -> f#4"]


def test_one_note_of_a_chord_is_told_from_the_others():
    chord = [N(0, 60), N(0, 64), N(0, 67)]
    assert changes(chord, edited(chord, 0, key=72)) == ["track 1, bar 1 beat 1: c4 -> c5"]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ([], [tempo(90)], "bar 1 beat 1: tempo 120 -> 90"),
        ([], [tempo(60, 4)], "bar 2 beat 1: tempo 60 added"),
        ([tempo(60, 4)], [tempo(60, 5)], "bar 2 beat 1: tempo 60 moved to bar 2 beat 2"),
        ([], [meta("time_signature", numerator=3)], "bar 1 beat 1: meter 4/4 -> 3/4"),
        (
            [meta("key_signature", key="G")],
            [meta("key_signature", key="Dm")],
            "bar 1 beat 1: key G major -> D minor",
        ),
        (
            [sent("program_change", program=40)],
            [sent("program_change", program=73)],
            "track 1, channel 0, bar 1 beat 1: instrument violin -> flute",
        ),
        (
            [sent("control_change", 2, control=7, value=90)],
            [],
            "track 1, channel 0, bar 1 beat 3: volume 90 removed",
        ),
        (
            [meta("lyrics", 1, text="la")],
            [meta("lyrics", 1, text="lu")],
            "track 1, bar 1 beat 2: lyric 'la' -> 'lu'",
        ),
        (
            [meta("track_name", name="Oboe")],
            [meta("track_name", name="Horn")],
            "track 1 'Oboe', bar 1 beat 1: name 'Oboe' -> 'Horn'",
        ),
        ([], [sent("sysex", data=[126, 127, 9, 1])], "track 1, bar 1 beat 1: sysex gm_on added"),
        ([], [meta("end_of_track", 12)], "time after the last note 0 s -> 2 s"),
        (
            [sent("pitchwheel", step / 10, pitch=step) for step in range(41)],
            [sent("pitchwheel", step / 10, pitch=-step) for step in range(40)],
            "track 1, channel 0, bar 1 beat 1.1 to bar 2 beat 1: bend: 39 changed, 1 removed",
        ),
    ],
)
def test_a_setting_is_named_and_moves_no_note(old, new, line):
    assert changes(old + SCALE, new + SCALE) == [line]


def test_the_order_of_controllers_counts_where_it_matters():
    def track(*pairs):
        return [sent("control_change", control=c, value=v) for c, v in pairs] + SCALE

    assert not changes(track((7, 1), (10, 2)), track((10, 2), (7, 1)))
    assert changes(track((7, 1), (7, 2)), track((7, 2), (7, 1)))
    assert changes(
        track((100, 0), (6, 12), (100, 1), (6, 64)), track((100, 0), (6, 64), (100, 1), (6, 12))
    )


@pytest.mark.parametrize(
    ("new", "lines"),
    [
        (
            [note._replace(key=note.key + 2) for note in TUNE] + DRUMS,
            ["all 64 pitched notes transposed up 2 semitones"],
        ),
        (later(TUNE + DRUMS, 4), ["1 empty bar inserted before bar 1"]),
        (
            [note._replace(velocity=50) for note in TUNE + DRUMS],
            ["all 128 notes changed in velocity, 80 -> 50"],
        ),
        (
            [note._replace(beat=note.beat * 2, beats=2) for note in TUNE + DRUMS],
            ["everything lasts 2 times as long"],
        ),
        (
            [note._replace(channel=5) for note in TUNE] + DRUMS,
            ["track 1, bar 1 beat 1 to bar 16 beat 4: 64 notes changed in channel, 0 -> 5"],
        ),
        (
            [n._replace(key=n.key - 12 * (8 <= n.beat < 16)) for n in TUNE] + DRUMS,
            ["track 1, bar 3 beat 1 to bar 4 beat 4: 8 notes transposed down 12 semitones"],
        ),
        (
            [note._replace(velocity=81 + note.beat % 5) for note in TUNE] + DRUMS,
            ["track 1, bar 1 beat 1 to bar 16 beat 4: 64 notes changed in velocity, up by 1 to 5"],
        ),
        (
            TUNE,
            [
                "track 1, bar 1 beat 1 to bar 16 beat 4: 64 notes removed:"
                " kick snare kick snare kick snare ..."
            ],
        ),
    ],
)
def test_what_happens_to_many_notes_is_said_once(new, lines):
    assert changes(TUNE + DRUMS, new) == lines


def test_an_inserted_note_moves_the_rest_and_its_controllers_as_one():
    def pedal(beat):
        return sent("control_change", beat, control=64, value=127)

    new = [*TUNE[:8], N(8, 100, 0.5), *later(TUNE[8:], 0.5), pedal(20.5), tempo(90)]
    assert changes([*TUNE, pedal(20)], new) == [
        "bar 1 beat 1: tempo 120 -> 90",
        "track 1, bar 3 beat 1 to bar 16 beat 4: 56 notes later by 0.5 beats",
        "track 1, bar 3 beat 1: e7 added (0.5 beats, velocity 80)",
    ]


def test_a_silenced_repeat_is_removed_rather_than_moved():
    old = SCALE + later(SCALE, 8) + later(SCALE, 16)
    lines = changes(old, SCALE + later(SCALE, 16))
    assert len(lines) == 8
    assert all(" removed " in line and line[13] in "34" for line in lines)


def test_division_track_layout_and_restated_defaults_do_not_count():
    volume = sent("control_change", 3, control=7, value=90)
    stated = [tempo(120), meta("time_signature"), tempo(120, 8), meta("track_name", name="All")]
    one = midi_file([*stated, volume, *TUNE, *DRUMS], division=96)
    assert compare(version(one), version(midi_file(DRUMS, TUNE, [volume]))) == (
        [],
        ["not compared, since the tracks are laid out differently: track names"],
    )


def test_notes_that_trade_ends_in_one_track_are_the_same():
    long, short = N(0, 60, 4), N(1, 60, 1)
    assert not changes(midi_file([long], [short]), midi_file([long, short]))


def test_the_same_sound_in_other_note_values_changes_only_the_tempo():
    doubled = [tempo(240), *(note._replace(beat=note.beat * 2, beats=2) for note in SCALE)]
    assert changes(SCALE, doubled) == ["bar 1 beat 1: tempo 120 -> 240"]


def test_pieces_without_notes_compare():
    assert not changes([], [])
    assert changes([], SCALE[:1]) == ["track 1, bar 1 beat 1: c4 added (1 beat, velocity 80)"]
    assert changes(SCALE[:1], []) == ["track 1, bar 1 beat 1: c4 removed (1 beat, velocity 80)"]


notes = st.builds(
    N,
    st.integers(0, 40).map(lambda step: step / 4),
    st.integers(58, 64),
    st.just(0.25),
    st.integers(79, 80),
    st.sampled_from([0, 1, 9]),
)
pieces = st.lists(notes, max_size=40, unique_by=lambda note: (note.beat, note.key, note.channel))


@given(pieces, pieces, st.integers(0, 40))
def test_pieces_are_the_same_exactly_when_their_notes_are(one, other, count):
    mixed = {note[:2] + note[4:]: note for note in other[:count] + one[count:]}.values()
    split = midi_file(*([note for note in mixed if note.key % 2 == odd] for odd in (0, 1)))
    assert (not changes(one, split)) == (sorted(one) == sorted(mixed))
    assert not changes(midi_file(mixed, division=4), split)


@given(pieces.filter(len), st.data())
def test_a_wrong_note_anywhere_is_found_alone(piece, data):
    index = data.draw(st.integers(0, len(piece) - 1))
    (line,) = changes(piece, edited(piece, index, key=96))
    bar, beat = divmod(piece[index].beat, 4)
    assert line.startswith(f"track 1, bar {bar + 1:g} beat {beat + 1:g}: ")
    assert line.endswith(" -> c7")

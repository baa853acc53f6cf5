from fractions import Fraction

import pytest
from hypothesis import given

import midiflow as mf
from tests.strategies import event_lists, partitions


def timed(text):
    """(keys, seconds) for each item of a score's timed list."""
    return [
        (
            [note.key for note in getattr(item, "notes", [item]) if isinstance(note, mf.Note)],
            item.duration,
        )
        for item in mf.partition_to_timed_list(mf.parse(text))
    ]


def length(partition):
    return sum(item.duration for item in mf.partition_to_timed_list(partition))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[a a5 c#3 silence]", [([69], 1), ([81], 1), ([49], 1), ([], 1)]),
        ("[e#4 b#3 bb3 cb4 c# c-1]", [([key], 1) for key in (65, 60, 58, 59, 61, 0)]),
        (
            "[note(name:c octave:5 sharp:true duration:0.1 instrument:none)]",
            [([73], Fraction(1, 10))],
        ),
        ("[silence(duration:2.0)]", [([], 2)]),
        ("[[c e g] nil]", [([60, 64, 67], 1), ([], 0)]),
        ("[duration(seconds:1.0 [a b c])]", [([key], Fraction(1, 3)) for key in (69, 71, 60)]),
        ("[duration(seconds:5.0 [nil])]", [([], 0)]),
        ("[stretch(factor:2.0 [a stretch(factor:0.25 [[c e]])])]", [([69], 2), ([60, 64], 0.5)]),
        ("[drone(note:[c e] amount:2) mute(amount:2)]", [([60, 64], 1)] * 2 + [([], 1)] * 2),
        ("[transpose(semitones:4 [a silence [c e]])]", [([73], 1), ([], 1), ([64, 68], 1)]),
        ("[transpose(semitones:~12 [kick a])]", [([36], 1), ([57], 1)]),
        ("[c4*2 c#4/2 [c e g]*3/2]", [([60], 2), ([61], 0.5), ([60, 64, 67], 1.5)]),
        ("[line([c e])*2]", [([60], 2), ([64], 2)]),
        ("[repeat(amount:2 [c e/2])]", [([60], 1), ([64], 0.5)] * 2),
        ("[c tie/2 [e g] tie]", [([60], 1.5), ([64, 67], 2)]),
    ],
)
def test_a_partition_gives_its_timed_list(text, expected):
    assert timed(text) == expected


def test_an_extended_note_has_the_fields_of_the_course():
    (note,) = mf.partition_to_timed_list(mf.parse("[transpose(semitones:4 [a4])]"))
    assert (note.name, note.sharp, note.octave, note.duration, note.instrument) == (
        "c",
        True,
        5,
        1,
        None,
    )


def test_the_innermost_instrument_wins():
    text = "instrument(name:guitar [a instrument(name:piano [a instrument(name:none a)])])"
    notes = mf.partition_to_timed_list(mf.parse(text))
    assert [note.instrument for note in notes] == ["guitar", "piano", None]


def test_voices_side_by_side_start_together_and_what_follows_waits_for_the_longest():
    events = mf.timed_list_to_events(mf.parse("[voice([c d e]) voice([g*2]) a]"))
    assert [event[:3] for event in events] == [
        (60, 0, 1000), (67, 0, 2000), (62, 1000, 1000), (64, 2000, 1000), (69, 3000, 1000),
    ]  # fmt: skip


def test_music_can_be_written_in_python():
    music = [mf.Repeat(2, mf.Partition([mf.Stretch(0.5, ["a", ["c", "e"]]), mf.Drone("g", 2)]))]
    text = "[repeat(amount:2 [partition([stretch(factor:0.5 [a [c e]]) drone(note:g amount:2)])])]"
    assert tuple(music) == mf.parse(text)


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: mf.Note("h"), "not a note name"),
        (lambda: mf.Stretch(-1, ["a"]), "factor must be at least 0, not -1"),
        (lambda: mf.Stretch(float("nan"), ["a"]), "expected a number"),
        (lambda: mf.Drone("a", 1.5), "expected a whole number"),
        (lambda: mf.Chord([mf.Note("a", 1), mf.Note("b", 2)]), "one duration, not 1 and 2"),
        (lambda: mf.Line([mf.Wave("x.wav")]), "where notes are expected"),
        (lambda: mf.Line([5.5]), "expected a note"),
    ],
)
def test_a_constructor_refuses_what_makes_no_sense(make, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        make()


@given(partitions)
def test_a_timed_list_is_its_own_timed_list(partition):
    flat = mf.partition_to_timed_list(partition)
    assert mf.partition_to_timed_list(flat) == flat


@given(partitions)
def test_transformations_undo_each_other_exactly(partition):
    undone = mf.Stretch(
        Fraction(7, 3), mf.Transpose(-5, mf.Stretch(Fraction(3, 7), mf.Transpose(5, partition)))
    )
    assert mf.partition_to_timed_list(undone) == mf.partition_to_timed_list(partition)


@given(partitions)
def test_duration_sets_the_length_of_whatever_has_one(partition):
    assert length(mf.Duration(0.7, partition)) == (Fraction(7, 10) if length(partition) else 0)


@given(event_lists)
def test_events_come_back_from_their_timed_list(events):
    assert sorted(mf.timed_list_to_events(mf.events_to_timed_list(events))) == sorted(events)


def test_a_melody_becomes_a_timed_list_of_plain_notes_and_silences():
    events = [(60, 500, 450, 127, 0), (64, 1000, 500, 127, 0), (67, 1000, 500, 127, 0)]
    assert mf.events_to_timed_list(events) == [
        mf.Silence(0.5),
        mf.Note("c", 0.45),
        mf.Silence(0.05),
        mf.Chord([mf.Note("e", 0.5), mf.Note("g", 0.5)]),
    ]

"""The stored form of a take. These texts were written by hand, and must open for ever."""

import random
import re

import pytest

import midiflow as mf
from midiflow.formats.oz.printer import print_score
from tests.support import quiet
from tests.takes import exported

BAND = r"""song(tempo:100 key:'G major' [
  track(name:'Tune' instrument:flute [dynamic(mf) g4 a4 [b4 d5]*2 | g4 a4 [b4 d5]*2 | g5*4
    lyrics('one two three')])
  track(name:'Drums' unit:1/2 [kick hat snare hat rest*4 | same])
  take(ticks:100 encoding:'cp1252' stop:10
    start(written(key='G major'))
    track(start(sysex:gm_on text:'caf'#'é') bar(2 @50 sequencer_data:[0x00ff 7])
      after(@5 marker:'End'))
    track('Tune' notes:9 opens:[g4 a4 b4] channel:3 touch:2 dynamics:[mf#5] late:1 gate:0.9 gap:2
        lengths:[200#150] release:velocity
      start(instrument volume:90)
      bar(1 [g4+1>2!.5^7 a4<3&4 [b4 d5]-10] lyric~'/one '<1 @100 lyric~'two ' @200 lyric~'three ')
      bar(2 [like:1 . +3 x2 {silent}])
      bar(3 -20>4)
      bar(1..2 @10 bend:[0,100..200#5 -1#20 x2] @300 channel:4 note:c2#30#40^9))
    part('Drums' notes:8 opens:[kick hat snare] channel:9 drums:[hat#-40] groove:[1/2#7] hold:3))
])"""


def test_each_word_of_a_take_means_what_the_manual_says():
    file, said = exported(BAND)
    assert (file.file.ticks_per_beat, said) == (100, [])
    assert [one[1:] for one in file.notes if one.channel != 9] == [
        (3, 67, 44, 86, 7, 3),
        (98, 69, 88, 85, 85, 4),
        (201, 71, 150, 75, 75, 3),
        (201, 74, 150, 75, 75, 3),
        (300, 36, 40, 30, 9, 4),
        (401, 67, 88, 85, 85, 3),
        (501, 69, 88, 88, 88, 3),
        (601, 71, 150, 88, 88, 3),
        (700, 36, 40, 30, 9, 4),
        (805, 79, 358, 65, 65, 3),
    ]
    drums = [one[:5] for one in file.notes if one.channel == 9]
    assert drums[:3] == [(1, 0, 36, 3, 100), (1, 57, 42, 3, 60), (1, 100, 38, 3, 100)]
    bends = [(10, 0), (15, 100), (20, 200), (25, -1), (45, -1)]
    assert [(tick, one.pitch) for _, tick, one in file.of("pitchwheel")] == [
        (bar + tick, value) for bar in (0, 400) for tick, value in bends
    ]
    assert [(t, m.text) for _, t, m in file.of("lyrics")] == [
        (0, "/one "),
        (100, "two "),
        (200, "three "),
    ]
    assert [(tick, one.type) for track, tick, one in file.messages if track == 0] == [
        (0, "set_tempo"), (0, "sysex"), (0, "text"), (450, "sequencer_specific"), (1205, "marker"),
    ]  # fmt: skip
    assert [one.type for _, _, one in file.messages if getattr(one, "channel", 0) == 3][:2] == [
        "program_change",
        "control_change",
    ]
    assert file.of("text")[0][2].text == "café" and file.of("sequencer_specific")[0][2].data == (
        0,
        255,
        7,
    )
    assert [sum(one.time for one in track) for track in file.file.tracks] == [1210, 1210]


def test_beats_place_the_notes_between_them():
    text = """song(meter:2#4 [track([c4 d4/2 e4/2 | f4*2])
      take(lead:50 bar(1 beats:[400 600]) bar(2 beats:[500 700]))])"""
    notes = exported(text)[0].notes
    assert [(one.start, one.length) for one in notes] == [
        (50, 400),
        (450, 300),
        (750, 300),
        (1050, 1200),
    ]


def test_checksums_find_a_bar_that_has_moved():
    # A note adds 1 + (131 * place + 8191 * length + key) ** 3 % 65521; a sum is 1 + that % 997.
    c, d = (1 + (1 + (8191 * 80640 + key) ** 3 % 65521) % 997 for key in (60, 62))
    take = f"take(track(notes:2 bar(2 @9 pan:1)) outline(first:1 length:4 {c}.0 {d}.0))"
    file, _ = exported(f"song([track([d4*4 | e4*4]) {take}])")
    assert [tick for _, tick, _ in file.messages] == [9]


@pytest.mark.parametrize("expand", [False, True])
def test_a_printed_take_reads_back_as_itself(expand):
    (song,) = mf.parse(BAND)
    assert mf.parse(print_score([song], expand=expand))[0].take == song.take


@pytest.mark.parametrize(
    ("right", "wrong", "blamed", "message"),
    [
        ("gate:0.9", "gat:0.9", "gat:", "did you mean 'gate'"),
        ("gate:0.9", "gate:most", "most", "a share such as 0.9"),
        ("channel:3", "channel:16", "16", "from 0 to 15"),
        ("a4<3&4", "h4<3&4", "h4<3&4", "a note such as"),
        ("a4<3&4", "a4&4<3", "a4&4<3", "marks in the order"),
        ("like:1", "like:7", "7", "a bar above"),
        ("x2 {silent}]", "x2]", "]", "has 4 notes, and here are marks for 3"),
        ("volume:90", "volume:900", "900", "volume: the value"),
        ("volume:90", "volum:90", "volum:", "did you mean 'volume'"),
        ("0,100..200", "0,30..200", "0,30..200#5", "steps that reach"),
        ("bar(3 -20>4)", "bar(3 -20>4) gap:1", "gap:", "before the bars"),
        ("bar(3 -20", "bar(2 -20", ")", "given twice"),
        ("hold:3))", "hold:3) outline(length:4 1.2 x2))", "3", "outline has no bar 3"),
        ("hold:3))", "hold:3)", "]", r"expected '\)'"),
        ("bar(1..2", "bar(1..99999999999", "1..99999999999", "limit"),
    ],
)
def test_a_mistake_gets_its_line_and_caret(right, wrong, blamed, message):
    with pytest.raises(mf.MidiflowError, match=message) as caught:
        mf.parse(text := BAND.replace(right, wrong))
    place = caught.value.place
    assert text[place.start : place.end] == blamed and "^" in str(caught.value)


@quiet
def test_a_garbled_take_plays_or_is_refused():
    chance, start, outcomes = random.Random(1), BAND.index("take(") + 5, set()
    tokens = re.findall(r"\w+|.", BAND[start:], re.DOTALL)
    for _ in range(150):
        garbled = list(tokens)
        garbled[chance.randrange(len(tokens))] = chance.choice([*tokens, "", "-", "9" * 14])
        try:
            outcomes.add(bool(mf.load((BAND[:start] + "".join(garbled)).encode(), "oz").events()))
        except mf.MidiflowError:
            outcomes.add(None)
    assert outcomes == {True, None}

import pytest

import midiflow as mf
from midiflow.analyse.keys import key_signatures, main_key
from midiflow.analyse.spelling import spell
from midiflow.music.pitch import Pitch
from tests.support import score

MAJOR = "[c3 e4 g4 c5] [f3 f4 a4 c5] [g3 d4 g4 b4] [g3 f4 g4 d5] [c3 e4 g4 c5]*4"
MINOR = "[a2 c4 e4 a4] [d3 d4 f4 a4] [e3 b3 e4 g#4] [e3 d4 e4 b4] [a2 c4 e4 a4]*4"


def song(body, heading=""):
    return score(f"song({heading} [{body}])").song()


def names(played):
    fifths = spell(played, key_signatures(played)).tolist()
    return " ".join(map(str, map(Pitch, played.notes["key"].tolist(), fifths)))


@pytest.mark.parametrize(
    ("body", "semitones", "key"),
    [
        (MAJOR, 0, "C major"),
        (MAJOR, 3, "Eb major"),
        (MINOR, -3, "F# minor"),
        (MINOR, 1, "Bb minor"),
    ],
)
def test_a_cadence_gives_its_key(body, semitones, key):
    assert str(main_key(mf.transpose(song(body), semitones))) == key


def test_a_signature_of_c_that_the_notes_deny_is_only_a_default():
    assert str(main_key(song(f"transpose(semitones:4 [{MAJOR}])", "key:'C major'"))) == "E major"


def test_a_stated_signature_keeps_its_sharps_and_gets_its_mode_from_the_notes():
    assert str(main_key(song(f"transpose(semitones:1 [{MAJOR}])", "key:'C# major'"))) == "C# major"
    assert str(main_key(song(f"transpose(semitones:7 [{MINOR}])", "key:'G major'"))) == "E minor"


def test_a_long_passage_in_a_far_key_gets_a_signature_and_a_short_one_does_not():
    def signatures(bars):
        away = f"transpose(semitones:4 repeat(amount:{bars // 2} [{MAJOR}]))"
        found = key_signatures(song(f"repeat(amount:8 [{MAJOR}]) {away}"))
        return [(tick, str(key)) for tick, key in found]

    assert signatures(16) == [(0, "C major"), (16 * 4 * 480, "E major")]
    assert signatures(2) == [(0, "C major")]


def test_drums_have_no_key():
    assert main_key(song("kick snare")) is None


@pytest.mark.parametrize(
    ("tune", "key"),
    [
        ("f#4 g#4 a4 c#5 b#4 c#5 a4 g#4 f#4 e#4 f#4", "F# minor"),
        ("gb4 ab4 bb4 cb5 db5 cb5 bb4 ab4 gb4 f4 gb4", "Gb major"),
        ("c4 e4 g4 f#4 g4 a4 bb4 a4 g4 f4 e4 d4 c#4 d4 b3 c4", "C major"),
        ("g#4 a#4 b4 d#5 e5 d#5 b4 g#4 f##4 g#4", "G# minor"),
    ],
)
def test_notes_are_spelled_by_their_key_and_their_next_step(tune, key):
    assert names(song(tune, f"key:'{key}'")) == tune


def test_a_visit_to_a_far_key_is_spelled_all_one_way():
    visit = " ".join(["eb4 g4 bb4 ab4 c5 eb5 db5 bb4 g4 ab4 eb4 c4"] * 2)
    home = " ".join(["g4 b4 d5 c5 a4 f#4 g4 d4"] * 3)
    assert names(song(f"{home} {visit} {home}", "key:'G major'")) == f"{home} {visit} {home}"

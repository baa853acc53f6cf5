import re
import subprocess
import sys
from base64 import b64decode
from io import BytesIO
from xml.etree import ElementTree

import pytest
import soundfile

import midiflow as mf
from midiflow.song.events import as_song
from tests.support import FIXTURES, RATE, key_heard, smf


def shown(piece):
    """The display as a tree, which only well-formed markup gives."""
    return ElementTree.fromstring(piece._repr_html_().replace("<audio controls", "<audio"))


def words(tree):
    return "".join(tree.itertext())


def boxes(tree):
    shapes = "".join(path.get("d") for path in tree.findall(".//{*}path[@class='notes']"))
    return [tuple(map(float, box)) for box in re.findall(r"M(\S+) (\S+)H(\S+?)V", shapes)]


def sound(tree):
    return soundfile.read(BytesIO(b64decode(tree.find("audio").get("src").partition(",")[2])))[0]


def test_a_piece_shows_its_notes_and_plays_them():
    tree = shown(mf.Piece(["a", "c5"]))
    (left, top, right), (next_left, next_top, next_right) = boxes(tree)
    assert left == 0 and right == next_left - 1 and next_right == 2 * next_left - 1
    assert next_top < top
    samples = sound(tree)
    assert [key_heard(samples[:RATE]), key_heard(samples[RATE:])] == [69, 72]
    assert "first" not in words(tree)


def test_names_stay_text():
    name = b"<img src=x onerror=f()>$a$"
    track = f"00 ff03 {len(name):02x} {name.hex()}  00 903c40  60 803c40  00 ff2f00"
    piece = mf.Piece(mf.read_midi(smf(track, track)), name="</b><script>&")
    tree = shown(piece)
    assert name.decode() in words(tree) and "</b><script>&" in words(tree)
    assert tree.find(".//img") is None and tree.find(".//script") is None
    assert not any(text.count("$") > 1 for text in tree.itertext())


def test_a_long_dense_piece_is_cut_and_says_so():
    piece = mf.Piece(as_song([(40 + n % 50, n * 100, 90, 90, n % 3) for n in range(36_000)]))
    tree = shown(piece)
    assert len(boxes(tree)) == 8000 and "the first 8,000 of 36,000 notes" in words(tree)
    assert len(sound(tree)) == pytest.approx(240 * RATE, rel=0.001)
    assert "the first 4:00 of 1:00:00" in words(tree)
    assert len(ElementTree.tostring(tree)) < 5_000_000


def test_the_bound_holds_when_all_notes_start_at_once():
    tree = shown(mf.Piece(as_song([(60, 0, 10, 1, 0)] * 9000)))
    assert len(boxes(tree)) == 8000


def test_a_sound_that_cannot_be_made_gives_its_reason_under_the_roll():
    tree = shown(mf.Piece(as_song([(60, 13 * 3_600_000, 500, 90, 0)])))
    assert len(boxes(tree)) == 1 and tree.find("audio") is None
    assert "limit of 12 hours" in words(tree)


def test_an_empty_piece_has_no_player():
    tree = shown(mf.Piece([]))
    assert "0 notes" in words(tree) and tree.find("audio") is None


def test_it_needs_no_matplotlib():
    code = (
        "import sys, midiflow; sys.modules['matplotlib'] = None;"
        "assert '<svg' in midiflow.load(sys.argv[1])._repr_html_()"
    )
    subprocess.run([sys.executable, "-c", code, FIXTURES / "au_clair_de_la_lune.dj.oz"], check=True)

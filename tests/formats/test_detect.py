import io

import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.errors import MidiflowError
from midiflow.files import Input
from midiflow.formats.detect import detect, recognised
from midiflow.formats.table import FORMATS
from tests.support import FIXTURES, smf

SAMPLES = {
    "au_clair_de_la_lune.dj.oz": "oz",
    "ode_to_joy.dj.oz": "oz",
    "au_clair_de_la_lune.scm": "scheme",
    "six_phrases.scm": "scheme",
    "au_clair_de_la_lune.txt": "tracks",
    "frere_jacques.solfege.txt": "tracks",
    "frere_jacques.stack": "stack",
    "au_clair_de_la_lune.csv": "csv",
    "au_clair_de_la_lune.json": "json",
    "two_tunes.abc": "abc",
    "morning_bell.musicxml": "musicxml",
}
NAMES = ["<stdin>", "a.dat", *(f"a{row.extensions[0]}" for row in FORMATS.values())]


def found(text, name="<stdin>"):
    return detect(Input(text if isinstance(text, bytes) else text.encode(), name), None).name


@pytest.mark.parametrize(("fixture", "form"), SAMPLES.items())
def test_content_outweighs_any_extension_and_fits_one_format_only(fixture, form):
    data = (FIXTURES / fixture).read_bytes()
    assert recognised(data) == [form]
    assert {found(data, name) for name in NAMES} == {form}


def test_midi_is_found_under_any_name_and_after_other_bytes():
    for data in (smf("00 ff 2f 00"), b"x" * 100_000 + smf("00 ff 2f 00")):
        assert {found(data, name) for name in NAMES} == {"midi"}


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("# It works! I say\n1 sine 0 1 1", "tracks"),
        ("1\t1\t1\tsine\t0\t1\t1", "tracks"),
        ("; note; date; duration!\n((60 0 1 1 0))", "scheme"),
        ("% a, note, date, duration!\n[a b]", "oz"),
        ("% I like it!\n[a b c d e f g a b c d e f g]", "oz"),
        ("% Title: WAVE\n[a]", "oz"),
        ("[[a c] [b d]]", "oz"),
        ("(draft) Hello!\nnote,date,duration\n60,0,1", "csv"),
        ("[[60, 0, 1, 1, 0]]", "json"),
        ("4 5 c! 3 d!", "stack"),
        ("-5 c!", "stack"),
        ("cIdIeI", "stack"),
    ],
)
def test_text_that_resembles_another_format_is_its_own(text, form):
    assert {found(text, name) for name in NAMES} == {form}


@pytest.mark.parametrize("text", ["[[4a!]][[5!]]", "[a !] [b !]"])
def test_stack_text_in_brackets_is_a_faulty_score_only_under_a_scores_name(text):
    assert [name for name in NAMES if found(text, name) != "stack"] == ["a.dj.oz"]


def test_a_format_is_found_after_very_long_comments():
    assert found("# la la\n" * 20_000 + "1 sine 0 1 1") == "tracks"


@pytest.mark.parametrize(
    ("text", "name", "form"),
    [
        ("[a b c!]", "a.dj.oz", "oz"),
        ("oops", "a.SCM", "scheme"),
        ("oops", "a.mid", "midi"),
        ("oops", "a.stack", "stack"),
        ("Play this, please!", "a.txt", "stack"),
    ],
)
def test_the_extension_decides_where_the_content_does_not(text, name, form):
    assert found(text, name) == form


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"a shopping list", "a.txt"),
        (b"Play this, please!", "<stdin>"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR!", "a.txt"),
        (b'{"name": "a package"}', "<stdin>"),
    ],
)
def test_a_file_that_fits_no_format_says_which_were_tried(data, name):
    with pytest.raises(
        MidiflowError, match="tried midi, musicxml, mxl, json, abc, scheme, tracks, csv, oz, stack"
    ):
        found(data, name)


@pytest.mark.parametrize("data", [b"", b" \r\n", b"\xef\xbb\xbf"])
def test_an_empty_file_says_so(data):
    with pytest.raises(MidiflowError, match="empty"):
        found(data, "a.csv")


@pytest.mark.parametrize("form", ["WAV", "RF64", "AIFF", "FLAC", "OGG", "MP3"])
def test_sound_is_refused_as_sound(form):
    soundfile.write(file := io.BytesIO(), np.zeros(5000), 44_100, format=form)
    with pytest.raises(MidiflowError, match="this is sound"):
        found(file.getvalue(), "a.mid")


def test_a_workbook_under_the_name_of_a_table_is_not_text(here):
    (here / "a.csv").write_bytes(b"PK\x03\x04\x14\0\0\0\x08\0xl/workbook.xml")
    with pytest.raises(MidiflowError, match="not text"):
        mf.load("a.csv")


def test_from_overrides_detection(cli, here):
    (here / "a.csv").write_text("note,date,duration!\n")
    assert cli("events", "a.csv", "--from", "stack").out.endswith("\n69,0,500,64,0\n")


def test_standard_input_is_detected(process):
    result = process("events", "-", input="1 sine\n0 1 1".encode("utf-16"))
    assert result.out.endswith("\n69,0,1000,127,0\n")

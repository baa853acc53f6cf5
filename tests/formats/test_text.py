import codecs

import pytest

import midiflow as mf
from midiflow.errors import MidiflowError
from midiflow.formats.detect import decode
from tests.support import FIXTURES

# A fixture of each text format, with accents where the format has room for them.
TEXTS = {
    "au_clair_de_la_lune.dj.oz": "% Prélude à l\u2019été\n{}",
    "six_phrases.scm": "; Prélude à l\u2019été\n{}",
    "au_clair_de_la_lune.txt": "# Prélude à l\u2019été\n{}",
    "frere_jacques.solfege.txt": "{}",
    "frere_jacques.stack": "é\n{}",
    "au_clair_de_la_lune.csv": "Prélude à l\u2019été\n{}",
    "au_clair_de_la_lune.json": "{}",
}
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16, no mark": lambda text: text.encode("utf-16-le"),
    "UTF-16, big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: f"\n \n{text}\n\n".encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_is_the_clean_file(name, way):
    clean = mf.load(FIXTURES / name)
    saved = mf.load(SAVED[way](TEXTS[name].format((FIXTURES / name).read_text("utf-8"))))
    assert saved.format == clean.format
    if clean.is_song:
        assert saved.events() == clean.events()
    else:
        assert saved.music == clean.music


def test_windows_1252_keeps_its_signs_and_its_unassigned_bytes():
    assert decode(b"\x80 \x92 \xe9 \x81") == "€ \u2019 é \x81"


def test_a_named_encoding_wins():
    assert decode("ré".encode("mac-roman"), "mac-roman") == "ré"


@pytest.mark.parametrize(
    ("data", "encoding"), [(b"ab\xe9c", "utf-8"), (codecs.BOM_UTF16_LE + b"a", None)]
)
def test_bytes_outside_a_named_or_marked_encoding_are_refused(data, encoding):
    with pytest.raises(MidiflowError, match=r"byte \d: this is not valid utf-"):
        decode(data, encoding)


def test_the_head_of_a_file_may_stop_inside_a_character():
    assert decode("réé".encode()[:-1], whole=False) == "ré"

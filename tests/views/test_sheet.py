"""Sheet music, through real Verovio, read back by pypdf, Pillow and an XML parser."""

import re
import sys
from base64 import b64decode
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from attrs import evolve
from PIL import Image
from pypdf import PdfReader

import midiflow as mf
from midiflow.errors import MidiflowNotice, MidiflowWarning
from midiflow.views.sheet import fonts
from midiflow.views.sheet import fonts as other_fonts
from midiflow.views.sheet.pages import heading_of

DUET = """song(name:'Rêve Жук' tempo:90 meter:2#4 upbeat:1 [
  track(name:'Voice' instrument:voice_oohs [g4 | c5 d5 | lyrics('Oh | morn-ing') rest(bars:6) | e5*2 |])
  track(name:'Cello' instrument:cello [rest | c3 d3 | e3 f3 | g3 a3 | b3 c4 | b3 g3 | e3 a3 | f3 d3 | c3*2 |])
])"""  # noqa: E501
# Sixty bars of which none is like another.
LONG = [[60 + (n * n * 7 + n // 13) % 17, 500 * n, 500, 90, 0] for n in range(240)]


def svg_of(piece, **options):
    piece.save(file := BytesIO(), "svg", **options)
    return ElementTree.fromstring(file.getvalue())


def groups(svg, kind):
    return [one for one in svg.iter() if kind in one.get("class", "").split()]


def texts(svg, kind):
    return ["".join(group.itertext()).strip() for group in groups(svg, kind)]


@pytest.fixture
def duet(here):
    (here / "duet.dj.oz").write_text(DUET, encoding="utf-8")
    return "duet.dj.oz"


def test_the_default_is_an_a4_pdf_with_its_texts_in_fonts_of_its_own(process, duet):
    done = process("sheet", duet)
    assert (done.code, done.err) == (0, "")
    reader = PdfReader("duet.pdf")
    (page,) = reader.pages
    assert [round(float(points) * 25.4 / 72) for points in page.mediabox[2:]] == [210, 297]
    assert reader.metadata.title == "Rêve Жук"
    assert all(word in page.extract_text() for word in ("Rêve Жук", "Cello", "morn", "90"))
    names = re.findall(rb"/BaseFont ?/\w+\+([A-Za-z]+)", reader.stream.getvalue())
    assert set(names) == {b"LiberationSerif", b"Leipzig"}


def test_a_part_has_its_own_notes_its_name_and_a_rest_of_many_bars(cli, duet):
    assert cli("sheet", duet, "--tracks", "voice", "--transpose", 2, "-o", "part.svg").code == 0
    svg = ElementTree.parse("part.svg").getroot()
    assert [len(groups(svg, kind)) for kind in ("note", "multiRest", "keyAccid")] == [4, 1, 2]
    assert texts(svg, "syl") == ["Oh", "morn", "ing"] and "Voice" in texts(svg, "pgHead")[0]


def test_an_excerpt_keeps_its_bar_numbers(cli, duet):
    assert cli("sheet", duet, "--bars", "3:4", "-o", "bars.svg").code == 0
    svg = ElementTree.parse("bars.svg").getroot()
    assert (texts(svg, "mNum"), len(groups(svg, "note"))) == (["3"], 4)


def test_markup_in_titles_names_and_lyrics_stays_text():
    markup = "<script>&amp;</script>"
    track = f"track(name:'{markup[:8]}' [c lyrics('{markup}')])"
    svg = svg_of(mf.load(f"song(name:'{markup}' [{track} track([c])])".encode()))
    assert texts(svg, "pgHead") == texts(svg, "syl") == [markup]
    assert "<script>" in texts(svg, "label")
    assert not any(one.tag.endswith("script") for one in svg.iter())


def test_no_format_drops_a_page(here):
    piece, large = mf.Piece(LONG), {"staff_size": 12, "paper": "letter"}
    piece.save("long.pdf", **large)
    pages = PdfReader("long.pdf").pages
    assert len(pages) > 1 and list(map(round, pages[-1].mediabox[2:])) == [612, 792]
    assert len(groups(svg_of(piece, **large), "note")) == len(LONG)
    with pytest.warns(MidiflowNotice, match=f"{len(pages)} pages: long.png and long.page2.png"):
        piece.save("long.png", **large)
    pictures = [Image.open(path).convert("L") for path in here.glob("long*.png")]
    assert len(pictures) == len(pages)
    assert all(one.width == 1275 and one.getextrema() == (0, 255) for one in pictures)
    with pytest.raises(mf.MidiflowError, match="a PNG holds one page"):
        piece.save(BytesIO(), "png", **large)


def test_a_staff_that_rests_for_a_whole_system_is_hidden():
    tune = " ".join(["c d e f g a b c5 d5"] * 16)
    tracks = f"track([{tune}]) track([{tune}]) track(instrument:oboe [c5*4])"
    systems = groups(svg_of(mf.load(f"song([{tracks}])".encode())), "system")
    staves = [len(groups(groups(system, "measure")[0], "staff")) for system in systems]
    assert staves[0] == 3 and set(staves[1:]) == {2}


def test_remarks_follow_the_music_and_a_long_title_takes_lines():
    notation = evolve(mf.Piece(["a"]).notation(), title="word " * 12, remarks=("Verse <2>",))
    assert len(heading_of(notation, "", None, True).title) == 2
    assert texts(svg_of(mf.Piece(notation)), "div") == ["Verse <2>"]


def test_other_letters_come_from_an_installed_font_or_are_a_warning(monkeypatch, tmp_path):
    (tmp_path / "damaged.ttf").write_bytes(b"true nonsense")
    dejavu = Path(matplotlib.get_data_path(), "fonts/ttf")  # it has Hebrew, and no Japanese
    monkeypatch.setattr(other_fonts, "FOLDERS", [tmp_path, dejavu])
    with pytest.warns(MidiflowWarning, match="no installed font has, such as 'さ';"):
        mf.load("song([track([c d lyrics('さ ש')])])".encode()).save(file := BytesIO(), "pdf")
    assert "ש" in PdfReader(file).pages[0].extract_text()


def test_a_long_rest_keeps_its_tempo_its_meter_and_its_repeat_sign():
    music = "rest(bars:3) | repeat([c*4 | rest(bars:2) |]) set(meter:3#4) rest(bars:2) | d*3"
    svg = svg_of(mf.load(f"song(tempo:77 [track([{music}])])".encode()))
    assert [len(groups(svg, kind)) for kind in ("measure", "multiRest", "clef")] == [5, 3, 1]
    assert texts(svg, "tempo")[0].endswith("77") and len(groups(svg, "meterSig")) == 2
    dots = [one for one in groups(svg, "measure")[2].iter() if "E044" in one.get("href", "")]
    assert len(dots) == 2  # the font's dot of a repeat sign


def test_a_piece_without_notes_is_an_empty_staff():
    svg = svg_of(mf.Piece([]))
    assert groups(svg, "staff") and not groups(svg, "note")


def test_a_batch_engraves_each_piece(cli, duet, here):
    assert cli("sheet", duet, "-o", "pages/", "--to", "svg", "--jobs", 1).code == 0
    assert len(groups(ElementTree.parse(here / "pages/duet.svg").getroot(), "note")) == 19


def test_a_notebook_shows_the_notes():
    html = mf.Piece(["a", "b"]).sheet()._repr_html_()
    svg = ElementTree.fromstring(b64decode(re.search(r'base64,([^"]*)', html)[1]))
    assert len(groups(svg, "note")) == 2


def test_an_engraver_that_dies_is_an_error_and_leaves_no_file(monkeypatch, here, capfd):
    (here / "verovio.py").write_text("import os; os.write(1, b'noise'); os._exit(139)")
    monkeypatch.setattr(sys, "path", [str(here), *sys.path])
    with pytest.raises(mf.MidiflowError, match="Verovio could not engrave"):
        mf.Piece(["a"]).save("tune.svg")
    assert capfd.readouterr() == ("", "") and not (here / "tune.svg").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"paper": "a9"}, "one of a4, letter"), ({"staff_size": 90}, "20"), ({"rate": 1}, "unknown")],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(mf.MidiflowError, match=message):
        mf.Piece(["a"]).save(BytesIO(), "pdf", **options)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(fonts, "find_spec", lambda name: name != "pypdf")
    with pytest.raises(mf.MidiflowError, match=r"pip install verovio .*pypdf"):
        mf.Piece(["a"]).save(BytesIO(), "pdf")

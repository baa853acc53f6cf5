import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.formats.table import FORMATS, WRITABLE, extension_of
from tests.musicxml_text import score_xml
from tests.support import FIXTURES, RATE, ROOT, key_heard, quiet, smf

pytestmark = quiet
# (note, date, duration), with a rest at 1000
TUNE = [(60, 0, 500), (62, 500, 250), (63, 750, 250), (67, 1500, 750), (72, 2250, 1000)]
SPELLINGS = {
    "midi": smf(
        """00 90 3c 7f  60 3c 00  00 3e 7f  30 3e 00  00 3f 7f  30 3f 00
        60 43 7f  81 10 43 00  00 48 7f  81 40 48 00  00 ff 2f 00"""
    ),
    "oz": b"""[stretch(factor:0.5 [c stretch(factor:0.5 [d d#4]) silence
        stretch(factor:1.5 [g]) duration(seconds:2.0 [c5])])]""",
    "oz 2014": b"""[partition([etirer(facteur:0.5 [c etirer(facteur:0.5 [d d#4]) silence
        etirer(facteur:1.5 g) duree(secondes:2.0 c5)])])]""",
    "scheme": b"""(define g '((67 0 750 127 0)))
        (regroupe (list '((60 0 500 127 0) (62 500 250 127 0) (63 750 250 127 0))
                        (decale 500 g) '((72 0 1000 127 0))))""",
    "tracks": b"6 sine  -9 0.5 1  -7 0.25 1  -6 0.25 1  0 0.5 0  -2 0.75 1  3 1 1",
    "tracks solfege": b"""-1 tempo 120 1 1 6 sine
        do noire  re croche  mib croche  soupir  sol noirepointee  do1 blanche""",
    "stack": b"c! [/d!#!] [0!] [.g!] *5c!",
    "abc": b"X:1\nL:1/8\nQ:1/4=120\nK:C\nC2 D_E z2 G2-|G c4|]",
    "musicxml": score_xml("c4:2 d4:1 d#4:1 r:2 g4:3 c5:4", time="13/16", divisions=4, tempo=60),
    "csv": b"note,date,duration\nC4,0,500\nD4,500,250\nEb4,750,250\nG4,1500,750\nC5,2250,1000",
    "json": b"""[[60, 0, 500, 127, 0], [62, 500, 250, 127, 0], [63, 750, 250, 127, 0],
        [67, 1500, 750, 127, 0], [72, 2250, 1000, 127, 0]]""",
}


@pytest.fixture(params=SPELLINGS)
def tune(request, here):
    (here / "tune").write_bytes(SPELLINGS[request.param])
    assert mf.load("tune").format == request.param.split()[0]
    return "tune"


def notes(path):
    return sorted((event[:3] for event in mf.load(path).events()), key=lambda note: note[1])


def test_the_tune_is_written_in_every_format():
    assert {name.split()[0] for name in SPELLINGS} == set(FORMATS) - {"mxl"}


def test_one_tune_in_each_notation_has_the_same_pitches_dates_and_durations(tune):
    assert notes(tune) == TUNE


@pytest.mark.parametrize("form", WRITABLE)
def test_every_format_goes_to_every_writable_one(tune, form, cli):
    command = ["import"] if form == "oz" else ["export", "--to", form]
    assert cli(*command, tune).code == 0
    output = tune + extension_of(form)
    assert (mf.load(output).format, notes(output)) == (form.replace("mxl", "musicxml"), TUNE)


def test_every_format_imports_as_a_plain_score(tune, cli):
    assert cli("import", tune, "--plain").code == 0
    assert notes("tune.dj.oz") == TUNE


def test_every_format_renders_the_tune(tune, cli):
    assert cli("render", tune).code == 0
    samples = soundfile.read("tune.wav")[0]
    assert len(samples) == 3.25 * RATE
    for key, date, duration in TUNE:
        assert key_heard(samples[date * RATE // 1000 :][: duration * RATE // 1000]) == key
    assert not np.any(samples[RATE : RATE * 3 // 2])


def test_every_format_takes_the_sequencers_flags(tune, cli):
    result = cli("export", tune, tune, "--join", "--transpose", "2", "-o", "twice.json")
    assert result.code == 0
    assert notes("twice.json") == [(n + 2, t + at, d) for at in (0, 3250) for n, t, d in TUNE]


def test_au_clair_de_la_lune_has_the_same_93_bytes_from_each_fixture(cli):
    files = {
        cli("export", FIXTURES / f"au_clair_de_la_lune{extension}", "-o", "-").data
        for extension in (".scm", ".csv", ".json", ".txt", ".dj.oz")
    }
    assert list(map(len, files)) == [93]


@pytest.mark.parametrize("row", FORMATS.values(), ids=FORMATS)
def test_the_manual_lists_each_format_with_its_extensions(row):
    lines = (ROOT / "docs/formats/README.md").read_text("utf-8").splitlines()
    (line,) = [line for line in lines if line.startswith(f"| `{row.name}` ")]
    assert all(f"`{extension}`" in line for extension in row.extensions)

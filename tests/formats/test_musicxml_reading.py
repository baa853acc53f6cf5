import io
import re
import zipfile
from fractions import Fraction

import pytest

import midiflow as mf
from midiflow.notation.playing import written_notes
from tests.musicxml_text import score_xml
from tests.support import FIXTURES, mido_notes, saved

BELL = FIXTURES / "morning_bell.musicxml"
TRIPLET = (
    "{<type>eighth</type><time-modification><actual-notes>3</actual-notes>"
    "<normal-notes>2</normal-notes></time-modification>}"
)


def notes(*parts, **options):
    found = written_notes(mf.load(score_xml(*parts, **options)).notation())
    return " ".join(f"{n.pitch}@{n.onset}:{n.length}" for n in sorted(found, key=lambda n: n[:4]))


def direction(content, sound=""):
    return f"{{<direction><direction-type>{content}</direction-type>{sound}</direction>}}"


def words(text):
    return direction(f"<words>{text}</words>")


def shown(text):
    notation = mf.load(score_xml(text)).notation()
    both = zip(notation.bars, notation.players[0].bars, strict=True)
    return [(one.kind, one.value) for bars in both for bar in bars for one in bar.directions]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_the_fixture_sounds_as_it_was_worked_out_by_hand():
    heard = mido_notes(saved(mf.load(BELL), "midi"))
    # At 90 a minute, a millisecond is 0.018 twelfths of a beat.
    by_channel = {
        channel: [(key, round(start * 0.018)) for key, start, *_, own in heard if own == channel]
        for channel in (0, 1, 9)
    }
    assert by_channel == {
        0: [(60, 0), (65, 12), (69, 24), (67, 36), (60, 48), (65, 60), (69, 72), (65, 84)],
        1: [
            *[(69, 12), (70, 16), (71, 20), (72, 24)],
            *[(69, 60), (70, 64), (71, 68), (72, 72), (70, pytest.approx(94.5, abs=1)), (69, 96)],
        ],
        9: [(76, 12), (76, 60), (76, 84)],
    }


def test_an_import_keeps_repeats_lyrics_chords_and_dynamics():
    with pytest.warns(mf.MidiflowWarning, match="written pitch of transposing"):
        text = saved(mf.load(BELL), "oz").decode()
    for kept in ("upbeat:1", "ending(2 [", "lyrics(['morn-ing' 'eve-ning'])", "'C7' g4", "(mp)"):
        assert kept in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c4:1 | d4:2 | e4:3 | f4:2", "c4@0:1 d4@1:2 e4@3:3 f4@6:2"),
        ("c4:1 +e4:2 d4:1", "c4@0:1 e4@0:2 d4@1:1"),
        ("c4:2 +e4:3 | d4:2", "c4@0:2 e4@0:2 d4@2:2"),
        ("c5:2 <2 e4:1 f4:1", "e4@0:1 c5@0:2 f4@1:1"),
        ("d4:0 c4:2", "d4@0:0 c4@0:2"),
        ("c4:2~ | ~c4:1~ ~c4:1", "c4@0:4"),
        ("c4:1 e4:1~ | g4:2 <2 ~e4:2v2", "c4@0:1 e4@1:3 g4@2:2"),
        ("c4:1~ e4:1~ | ~c4:2 +~e4:2", "c4@0:4 e4@1:3"),
        ("c4:2~ | [1 ~c4:2 ] :] | [2 ~c4:2 ]", "c4@0:4 c4@4:4"),
        ("c4:2 | [1 d4:2 ] :] | [2 ~c4:2 ]", "c4@0:2 d4@2:2 c4@4:4"),
        ("c4:2 | [1 d4:2 ] | e4:2 :] | [2 f4:2 ]", "c4@0:2 d4@2:2 e4@4:2 c4@6:2 f4@8:2"),
        ("c4:2 | [1,2 d4:2 ] :] | [2 e4:2 ]", "c4@0:2 d4@2:2 c4@4:2 d4@6:2 c4@8:2 e4@10:2"),
        (
            'c4:2 {<sound fine="yes"/>} :] | d4:2 {<sound dacapo="yes"/>}',
            "c4@0:2 c4@2:2 d4@4:2 c4@6:2",
        ),
        (
            f"c4:2 {words('Fine')} | d4:2 {words('D.C. al Fine')}",
            "c4@0:2 d4@2:2 c4@4:2",
        ),
    ],
)
def test_notes_stand_where_the_file_has_them(text, expected):
    assert notes(text) == expected


def test_a_tuplet_whose_durations_are_rounded_is_exact():
    text = f"c4:85{TRIPLET} d4:86{TRIPLET} e4:85{TRIPLET} f4:256 <256 c3:256v2"
    assert notes(text, divisions=256) == "c4@0:1/3 d4@1/3:1/3 e4@2/3:1/3 c3@1:1 f4@1:1"


def test_a_transposing_instrument_sounds_at_its_interval_in_its_key():
    horn = (
        "{<attributes><key><fifths>1</fifths></key><transpose><diatonic>-4</diatonic>"
        "<chromatic>-7</chromatic></transpose></attributes>} f#4:1 eb4:1"
    )
    assert notes(horn) == "b3@0:1 ab3@1:1"
    assert str(mf.load(score_xml(horn)).notation().bars[0].key) == "C major"


def test_a_drum_that_names_no_sound_is_the_one_at_its_place():
    place = "<display-step>G</display-step><display-octave>5</display-octave>"
    rest = "<duration>2</duration><notehead>x</notehead>"
    hat = f"{{<note><unpitched>{place}</unpitched>{rest}</note>}}"
    (event,) = mf.load(score_xml(hat)).events()
    assert (event.note, event.channel) == (42, 9)


def test_all_that_is_left_out_gets_one_warning():
    trill = "{<notations><ornaments><trill-mark/></ornaments></notations>}"
    with pytest.warns(mf.MidiflowWarning) as said:
        found = notes(f"c4:1{{<cue/>}} d4:1{trill} | e4:1~ e4:1")
    assert found == "d4@1:1 e4@2:1 e4@3:1"
    assert [one.message.message for one in said] == [
        "left out cue notes; ornaments and tremolos; ties with only one end"
    ]


def test_directions_are_read_with_their_meaning():
    dotted = "<beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 60</per-minute>"
    signs = [f"<metronome>{dotted}</metronome>", "<dynamics><pppp/></dynamics>"]
    signs += ['<pedal type="start"/>', "<words>rit.</words>", '<wedge type="crescendo"/>']
    assert shown(" ".join(map(direction, signs)) + ' c4:2 | {<sound tempo="70"/>} d4:2') == [
        *[("tempo", 90), ("ramp", "rit")],
        *[("dynamic", "ppp"), ("pedal", "down"), ("hairpin", "cresc"), ("tempo", 70)],
    ]


def test_a_dynamic_that_is_moved_in_print_holds_from_the_nearest_note():
    marks = [("p", 1), ("f", 7)]
    moved = [direction(f"<dynamics><{m}/></dynamics>", f"<offset>{n}</offset>") for m, n in marks]
    piece = mf.load(score_xml(f"{' '.join(moved)} c4:8 d4:8", divisions=8))
    assert [event.velocity for event in piece.events()] == [49, 96]


def test_a_ritardando_that_leads_to_a_faster_tempo_stays_a_word():
    text = f'{words("rit.")} c4:2 | {{<sound tempo="160"/>}} d4:2'
    with pytest.warns(mf.MidiflowWarning, match="lead to no mark"):
        assert shown(text) == [("words", "rit."), ("tempo", 160)]


def test_a_chord_symbol_is_kept_and_not_played():
    root = "<root><root-step>B</root-step><root-alter>-1</root-alter></root>"
    bass = "<bass><bass-step>F</bass-step></bass>"
    text = f"{{<harmony>{root}<kind>minor-seventh</kind>{bass}</harmony>}} c4:2"
    assert shown(text) == [("chord", "Bbm7/F")]
    assert len(mf.load(score_xml(text))) == 1


def test_a_timewise_score_is_read_as_a_partwise_one():
    note = "<note><pitch><step>{}</step><octave>4</octave></pitch><duration>4</duration></note>"
    bar = f'<measure><part id="a">{note}</part><part id="b">{note}</part></measure>'
    bars = [bar.format("C", "E"), bar.format("D", "F")]
    found = written_notes(
        mf.load(f"<score-timewise>{''.join(bars)}</score-timewise>".encode()).notation()
    )
    assert [(n.player, n.onset, n.pitch.key) for n in found] == [
        *[(0, 0, 60), (0, 4, 62)],
        *[(1, 0, 64), (1, 4, 65)],
    ]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "UTF-16BE", "windows-1251", "Shift_JIS"])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_file_is_read_in_the_encoding_that_it_declares(encoding, is_zipped):
    score = score_xml("c4:2", head="<movement-title>Песня</movement-title>").decode()
    data = f'<?xml version="1.0" encoding="{encoding}"?>\n{score}'.encode(encoding)
    piece = mf.load(zipped(**{"song.musicxml": data}) if is_zipped else data)
    assert (piece.format, piece.notation().title) == ("musicxml", "Песня")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<step>D", b"<step>H", ":4:7: expected A to G in <step>, not 'H'"),
        (b"<duration>3", b"<duration>x", ":4:70: expected a number in <duration>, not 'x'"),
        (b"<duration>3", b"<duration>-3", ":4:1: the duration of a <note> cannot be negative"),
        (b"<divisions>1", b"<divisions>0", ":2:36: <divisions> must be more than 0"),
        (b"</measure>", b"", ":5:3: this is not well-formed XML: mismatched tag"),
        (b"score-partwise", b"opus", ":1:1: expected a MusicXML score, not '<opus>'"),
        (b"<part-name/>", b"&nbsp;", "not well-formed XML: undefined entity"),
    ],
)
def test_a_mistake_gets_its_file_line_and_cause(here, old, new, message):
    (here / "a.musicxml").write_bytes(score_xml("c4:1 d4:3").replace(old, new))
    with pytest.raises(mf.MidiflowError, match=rf"^a\.musicxml.*{re.escape(message)}"):
        mf.load("a.musicxml")


@pytest.mark.parametrize("declared", ['ENTITY a "aaaa"', 'ATTLIST note a CDATA "aaaa"'])
def test_xml_that_declares_entities_or_attributes_is_refused(declared):
    with pytest.raises(mf.MidiflowError, match=r":1:\d+: XML that declares entities"):
        mf.load(f"<!DOCTYPE score-partwise [<!{declared}>]>".encode() + score_xml("c4:2"))


def test_a_document_type_is_never_opened(here):
    (here / "local.dtd").write_text("this would not parse")
    assert len(mf.load(b'<!DOCTYPE score-partwise SYSTEM "local.dtd">' + score_xml("c4:2"))) == 1


def test_an_archive_that_unpacks_past_the_limit_is_refused():
    data = zipped(**{"a.musicxml": score_xml("c4:2") + b" " * 2_000_000})
    with mf.limits(megabytes=1), pytest.raises(mf.LimitError, match="megabytes"):
        mf.load(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped(**{"a.musicxml": score_xml("c4:2")})[:-30], "the archive is damaged"),
        (zipped(**{"a.txt": "words"}), "the archive lacks its score"),
    ],
)
def test_a_broken_archive_says_so(data, message):
    with pytest.raises(mf.MidiflowError, match=message):
        mf.load(data, "musicxml")


def test_a_repeat_without_end_is_refused():
    endless = '{<barline><repeat direction="backward" times="999999999999"/></barline>}'
    with pytest.raises(mf.LimitError, match="with its repeats"):
        mf.load(score_xml(f"c4:2 {endless}"))


def test_odd_tuplets_reach_the_table_of_notes_as_written():
    table = mf.load(score_xml("c4:1 d4:22 e4:23", divisions=23)).note_table(written=True)
    assert list(map(Fraction, table["onset"])) == [0, Fraction(1, 23), 1]


def test_a_folder_passes_over_xml_that_is_no_music(here, cli):
    (here / "in").mkdir()
    (here / "in/pom.xml").write_text("<project/>")
    (here / "in/tune.xml").write_bytes(score_xml("c4:2"))
    assert cli("export", "in", "-o", "out", "--to", "mxl").code == 0
    assert [path.name for path in (here / "out").iterdir()] == ["tune.mxl"]

import json
import os
import random
import subprocess
import zipfile
from fractions import Fraction
from xml.etree.ElementTree import fromstring

import mido
import pytest

import midiflow as mf
from midiflow.formats.musicxml.markup import find_note_id
from midiflow.notation.playing import written_notes
from tests.musicxml_checks import assert_valid, kept
from tests.musicxml_text import score_xml
from tests.support import FIXTURES, needs_corpus, program, quiet, saved, score

pytestmark = quiet
SONGS = ["down_the_road.dj.oz", "groove.dj.oz", "nocturne.dj.oz", "old_hundredth.dj.oz"]
SONGS += ["paper_lanterns.dj.oz", "morning_bell.musicxml", "frere_jacques.solfege.txt"]


def exported(text):
    return fromstring(saved(score(text), "musicxml"))


def texts(root, path):
    return [one.text for one in root.iterfind(f".//{path}")]


def values(root, path, attribute):
    return [one.get(attribute) for one in root.iterfind(f".//{path}")]


def test_an_upbeat_is_bar_0_and_bars_are_numbered_as_first_played():
    root = exported(
        "song(meter:2#4 upbeat:1 [c4 | repeat([d4*2 | ending(1 [e4*2]) ending(2 [f4*2])])])"
    )
    assert values(root, "measure", "number") == ["0", "1", "2", "4"]
    assert values(root, "measure", "implicit") == ["yes", None, None, None]
    assert values(root, "repeat", "direction") == ["forward", "backward"]
    assert values(root, "ending", "type") == ["start", "stop", "start", "discontinue"]


def test_a_bar_that_a_repeat_sign_splits_counts_once():
    root = exported("song(meter:2#4 upbeat:1 [repeat([c4 | d4*2 | e4]) f4 | g4*2 |])")
    assert values(root, "measure", "number") == ["0", "1", "2", "X3", "5"]


def test_a_keyboard_has_a_grand_staff_with_stems_by_voice_and_no_needless_rests():
    root = exported(
        """song([track(instrument:piano [voice(staff:1 [e5*2 f5*2]) voice(staff:1 [rest*2 a4*2])
        voice(staff:2 [c3*4])])])"""
    )
    assert (texts(root, "part-name"), texts(root, "clef/sign")) == (["Piano"], ["G", "F"])
    assert texts(root, "stem") == ["up", "up", "down"]
    assert values(root, "note[rest]", "print-object") == ["no"]
    assert texts(root, "voice") == ["1", "1", "2", "2", "5"]


def test_silent_bars_are_one_rest_of_many_bars():
    root = exported("song([c4*4 | rest(bars:3) | c4*4])")
    assert texts(root, "multiple-rest") == ["3"]
    assert values(root, "rest", "measure") == ["yes"] * 3


def test_drums_have_their_staff_their_heads_and_their_sounds():
    root = exported("song([track([[kick hat] snare])])")
    assert texts(root, "clef/sign") == ["percussion"]
    assert (texts(root, "display-step"), texts(root, "notehead")) == (["F", "G", "C"], ["x"])
    sounds = {one.get("id"): one.findtext("midi-unpitched") for one in root.iter("midi-instrument")}
    assert [sounds[one] for one in values(root, "note/instrument", "id")] == ["37", "43", "39"]


def test_signs_and_words_are_written_where_they_stand():
    root = exported(
        """song(meter:6#8 tempo:90 swing:2/3 [set(marker:'Verse') dynamic(p) cresc pedal 'Bb7/D'
        c4-. pedal grace([d4]) e4-> dynamic(f) fermata(f#4) pedal_up lyrics('wind-ing road')])"""
    )
    assert (texts(root, "per-minute"), values(root, "sound[@tempo]", "tempo")) == (["60"], ["90"])
    assert (texts(root, "rehearsal"), texts(root, "words")) == (["Verse"], ["Swing"])
    assert values(root, "wedge", "type") == ["crescendo", "stop"]
    assert values(root, "pedal", "type") == ["start", "change", "stop"]
    assert [one.tag for one in root.iterfind(".//articulations/*")] == ["staccato", "accent"]
    assert (texts(root, "kind"), texts(root, "bass-step")) == (["dominant"], ["D"])
    assert texts(root, "syllabic") == ["begin", "end", "single"]
    assert (texts(root, "accidental"), values(root, "grace", "slash")) == (["sharp"], ["yes"])


def test_a_transposing_instrument_is_written_as_its_player_reads():
    part = fromstring(saved(mf.load(FIXTURES / "morning_bell.musicxml"), "musicxml")).findall(
        "part"
    )[1]
    assert (texts(part, "fifths"), texts(part, "transpose/*")) == (["1"], ["-1", "-2"])
    assert texts(part, "step")[:4] == list("BCCD")


def test_each_note_has_an_id_that_leads_to_its_head():
    piece = mf.load(FIXTURES / "nocturne.dj.oz")
    notation, notes = (
        piece.notation(),
        fromstring(saved(piece, "musicxml")).findall(".//note[pitch]"),
    )
    assert len({note.get("id") for note in notes}) == len(notes) > 0
    for note in notes:
        player, bar, voice, entry, head, _ = find_note_id(note.get("id"))
        (found,) = (one for one in notation.players[player].bars[bar].voices if one.voice == voice)
        assert found.entries[entry].heads[head].pitch.letter.upper() == note.findtext("pitch/step")


def test_a_users_text_stays_text():
    root = exported(r"""song(name:'<b>&"\x1b' [track(name:']]><!--' [c4 lyrics('</text>')])])""")
    assert texts(root, "work-title") == ['<b>&"\u241b']
    assert (texts(root, "part-name"), texts(root, "text")) == (["]]><!--"], ["</text>"])


def test_a_note_below_the_formats_range_is_moved_with_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="moved 1 note by octaves"):
        assert texts(exported("song([transpose(semitones:~60 [c4])])"), "octave") == ["0"]


def test_a_compressed_file_starts_with_its_media_type_and_lists_its_score(here):
    piece = score("song([c4])")
    piece.save("a.mxl")
    with zipfile.ZipFile("a.mxl") as archive:
        assert archive.namelist()[0] == "mimetype"
        (name,) = values(
            fromstring(archive.read("META-INF/container.xml")), "rootfile", "full-path"
        )
        assert archive.read(name) == saved(piece, "musicxml")


def random_bar(rng, voice):
    words = []
    for length in rng.choice([[24], [12, 12], [18, 6], [4, 4, 4, 12], [8, 8, 8], [3, 6, 3, 12]]):
        pitch = rng.choice("cdefgab") + rng.choice(["", "", "#", "b"]) + str(6 - voice)
        if voice == 1 and rng.random() < 0.2:
            mark = f"<dynamics><{rng.choice(['pp', 'mf', 'ff'])}/></dynamics>"
            words.append(f"{{<direction><direction-type>{mark}</direction-type></direction>}}")
        verses = "".join(
            f'<lyric number="{verse}"><syllabic>{rng.choice(["single", "begin"])}</syllabic>'
            f"<text>{rng.choice(['la', 'a b', 'x-y', '&lt;é'])}</text></lyric>"
            for verse in (1, 2)
            if voice == 1 and rng.random() < 0.6
        )
        is_rest = words and rng.random() < 0.15
        words.append(f"r:{length}v{voice}" if is_rest else f"{pitch}:{length}v{voice}{{{verses}}}")
        if not is_rest and rng.random() < 0.2:
            words.append(f"+g{2 - voice}:{length}v{voice}")
    return " ".join(words)


FORMS = [
    "_ | _ | _",
    "_ | [: _ | _ :] | _",
    "[: _ | [1 _ ] :] | [2 _ ] | _",
    "_ :] | [: _ | [1,2 _ ] :] | [3 _ ]",
    '_ | _ {<sound fine="yes"/>} | _ | _ {<sound dacapo="yes"/>}',
    '_ | {<sound segno="s"/>} _ {<sound tocoda="c"/>} | _ {<sound dalsegno="s"/>}'
    ' | {<sound coda="c"/>} _',
]


def random_score(seed):
    rng = random.Random(seed)

    def part(voices):
        def bar():
            return " <24 ".join(random_bar(rng, voice) for voice in range(1, voices + 1))

        return " ".join(
            bar() if word == "_" else word for word in FORMS[seed % len(FORMS)].split(" ")
        )

    return score_xml(*(part(rng.randint(1, 3)) for _ in range(rng.randint(1, 2))), divisions=12)


@pytest.mark.parametrize("seed", range(36))
def test_musicxml_to_a_score_and_back_keeps_what_was_written(seed):
    piece = mf.load(random_score(seed))
    again = mf.load(saved(mf.load(saved(piece, "oz"), "oz"), "musicxml"))
    assert kept(again.notation()) == kept(piece.notation())


@needs_corpus
def test_what_we_write_is_valid_by_the_schema(here):
    pieces = [mf.load(path) for path in FIXTURES.iterdir()]
    pieces += [*(mf.load(random_score(seed)) for seed in range(6)), mf.Piece([])]
    for number, piece in enumerate(pieces):
        piece.save(f"{number}.musicxml")
    assert_valid(sorted(here.glob("*.musicxml")))


def onsets_in(path):
    file, found = mido.MidiFile(path), set()
    for track in file.tracks:
        now = 0
        for message in track:
            now += message.time
            if message.type == "note_on" and message.velocity:
                found.add((Fraction(now, file.ticks_per_beat), message.note))
    return found


def test_musescore_plays_the_notes_that_we_wrote(here):
    written, jobs = {}, []
    for name in SONGS:
        notation = mf.load(FIXTURES / name).notation()
        # MuseScore plays a grace note on the beat, and its main note after it.
        notes = list(written_notes(notation))
        graced = {(note.player, note.onset) for note in notes if not note.length}
        written[name] = {(n.onset, n.pitch.key) for n in notes if (n.player, n.onset) not in graced}
        mf.Piece(notation).save(f"{name}.mxl")
        jobs.append({"in": f"{name}.mxl", "out": f"{name}.mid"})
    (here / "jobs.json").write_text(json.dumps(jobs))
    homes = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(here))
    environment = {**os.environ, **homes, "QT_QPA_PLATFORM": "offscreen"}
    command = [program("musescore3"), "-j", "jobs.json"]
    subprocess.run(command, env=environment, capture_output=True, check=True, timeout=300)
    missed = {name: sorted(notes - onsets_in(f"{name}.mid")) for name, notes in written.items()}
    assert missed == {name: [] for name in SONGS}

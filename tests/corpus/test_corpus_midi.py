import os
import random
import re
import runpy
import sys
from functools import cache
from unittest import mock

import pytest

import midiflow as mf
from tests.support import CORPUS, SHARED, corpus_rows, needs_corpus, quiet, saved
from tests.takes import exported, played

pytestmark = [needs_corpus, quiet]
ROWS = [
    *corpus_rows("midi/expected.tsv"),
    *(
        {**row, "file": f"conformance/{row['file']}"}
        for row in corpus_rows("midi/conformance/expected.tsv")
    ),
]
READABLE = [row for row in ROWS if row["notes"] != "refuse"]
C, D = (60, 0, 500, 64, 0), (62, 500, 500, 64, 0)
# The events of each odd file, worked out from its bytes, and a part of its warning.
ODD = {
    "cc_value_255": ([C, D], "clamped"),
    "format2": ([C, D], ""),
    "header_len_8": ([C, D], ""),
    "header_says_2_tracks_has_1": ([C, D], "counts 2 tracks"),
    "junk_chunk_between": ([C, (62, 0, 500, 64, 0)], "foreign chunk"),
    "key_sig_12_sharps": ([C, D], ""),
    "key_sig_mode_255": ([C, D], ""),
    "name_latin1": ([C], ""),
    "name_sjis": ([C], ""),
    "name_utf8": ([C], ""),
    "no_end_of_track": ([C, D], "no end of track"),
    "off_in_other_track": ([C], "another track"),
    "overlap_same_pitch": ([(60, 0, 1000, 64, 0), (60, 500, 1000, 64, 0)], ""),
    "ppq_32767_3min": ([(60, 0, 180_005.493, 64, 0)], ""),
    "program_in_other_track": ([C], ""),
    "rmid": ([C, D], ""),
    "rs_after_meta": ([C, D], "running status"),
    "rs_after_sysex": ([C, D], "running status"),
    "smpte_25x40": ([(60, 0, 1000, 64, 0)], ""),
    "sysex_byte_255": ([C, D], ""),
    "tempo_in_track1": ([(60, 0, 1000, 64, 0), (62, 1000, 1000, 64, 0)], ""),
    "truncated_track": ([C, D], "ends inside an event"),
    "two_ons_one_off": ([(60, 0, 1000, 64, 0), (60, 500, 500, 64, 0)], "never released"),
    "unterminated": ([C, D], "never released"),
    "velocity_200": ([(60, 0, 500, 127, 0), D], "clamped"),
    "zero_length": ([(60, 0, 0, 64, 0), D], ""),
    "zero_length_then_same_pitch": ([(60, 0, 0, 64, 0), (60, 500, 500, 64, 0)], ""),
}


@cache
def judge(name):
    with mock.patch("sys.path", [str(SHARED / "tools"), *sys.path]):
        return runpy.run_path(str(SHARED / "tools" / f"{name}.py"))["difference"]


def difference(one, other):
    return judge("midi_same")(one, other)


def files_to_import():
    """A few small files of each kind; all of them where MIDIFLOW_WHOLE_CORPUS is set."""
    names = {row["file"] for row in READABLE}
    names |= {f"wild/{path.name}" for path in CORPUS.glob("midi/wild/*") if path.suffix != ".tsv"}
    if os.environ.get("MIDIFLOW_WHOLE_CORPUS"):
        return sorted(names)
    return [name for name in sorted(names) if (CORPUS / "midi" / name).stat().st_size < 9000][::6]


@pytest.mark.parametrize("row", READABLE, ids=lambda row: row["file"])
def test_a_file_gives_its_notes_and_seconds_and_is_written_back_the_same(row, tmp_path):
    song = mf.read_midi(CORPUS / "midi" / row["file"])
    assert len(song) == int(row["notes"])
    assert song.seconds == pytest.approx(float(row["seconds"]), abs=0.0051)
    mf.write_midi(song, tmp_path / "copy.mid")
    assert difference(CORPUS / "midi" / row["file"], tmp_path / "copy.mid") is None


@pytest.mark.parametrize("name", files_to_import())
def test_import_then_export_is_lossless_and_imports_again_as_the_same_text(name, tmp_path):
    text = saved(mf.load(path := CORPUS / "midi" / name), "oz")
    mf.load(text).save(tmp_path / "copy.mid")
    assert difference(path, tmp_path / "copy.mid") is None
    assert judge("midi_heard")(path, tmp_path / "copy.mid") is None
    assert saved(mf.load(tmp_path / "copy.mid"), "oz") == text
    assert all(len(line) <= 100 or "0x" in line for line in text.decode().split("\n"))


@pytest.mark.parametrize(
    "name", ["performance/vienna_Mozart_K331_1st-mov_p08.mid", "song/5432gone_redfarn.mid"]
)
def test_a_renamed_or_removed_note_of_a_real_file_leaves_the_others_as_they_were(name):
    data = (CORPUS / "midi" / name).read_bytes()
    before, text = set(played(data).notes), saved(mf.load(data), "oz", expand=True).decode()
    lone_notes = r"(?<=[0-9] )[a-g]#?[2-5](?=(?:[*/][0-9])* [a-g][^]\n]*\|  % bar)"
    found = random.Random(name).choice(list(re.finditer(lone_notes, text)))
    renamed, removed = (
        set(exported(text[: found.start()] + new + text[found.end() :])[0].notes)
        for new in ("g8", "rest")
    )
    (old,) = before - renamed
    assert renamed - before == {old._replace(key=115)} and removed == before - {old}


def test_one_changed_note_of_a_verse_is_one_changed_line():
    one, other = (
        saved(mf.load(SHARED / "cases" / f"verse_{letter}.mid"), "oz", expand=True).split(b"\n")
        for letter in "ab"
    )
    assert len(one) == len(other) and sum(map(bytes.__ne__, one, other)) == 1


@pytest.mark.parametrize("name", ODD)
def test_an_odd_file_gives_its_events_and_its_warning_and_survives_import(name, tmp_path):
    path, (events, warning) = CORPUS / "midi" / "odd" / f"{name}.mid", ODD[name]
    piece = mf.load(path)
    assert piece.events() == events
    assert warning in "".join(piece.warnings) if warning else not piece.warnings
    mf.load(saved(piece, "oz")).save(tmp_path / "copy.mid")
    assert mf.load(tmp_path / "copy.mid").events() == events
    if name != "off_in_other_track":  # its repair moves the note's end
        assert difference(path, tmp_path / "copy.mid") is None


@pytest.mark.parametrize(
    ("name", "shown"), [("latin1", "Rêve ©"), ("sjis", "ピアノ"), ("utf8", "Rêve ピアノ")]
)
def test_a_name_is_shown_decoded(name, shown):
    text = saved(mf.load(CORPUS / "midi" / "odd" / f"name_{name}.mid"), "oz").decode()
    assert f"name:'{shown}'" in text


@pytest.mark.parametrize("row", [r for r in ROWS if r not in READABLE], ids=lambda row: row["file"])
def test_what_is_not_midi_is_refused_by_name(row):
    with pytest.raises(mf.MidiflowError, match=rf"{row['file']}: .*(empty|not a MIDI file)"):
        mf.load(CORPUS / "midi" / row["file"])

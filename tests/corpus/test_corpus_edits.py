"""Real songs edited by bar and by their table of notes, as independent judges hear them."""

import runpy
import sys
from collections import Counter

import pandas as pd
import pytest

import midiflow as mf
from tests.support import CORPUS, SHARED, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]
SONGS = sorted(path for kind in ("song", "wild") for path in (CORPUS / "midi" / kind).glob("*"))
SAMPLE = [
    path for path in SONGS if path.suffix in (".mid", ".kar") and path.stat().st_size < 30_000
][::8]


def check_bars(path, folder, heard):
    """Each note that starts in a kept bar is as before, and no other starts but at a seam."""
    piece = mf.load(path)
    song, whole = piece.barred(), heard(path)
    last = int(piece.summary()["bars"])
    first, second = max(1, last // 3), max(1, last // 3) + 2
    if last <= second:
        return
    opening, one, two = song.grid.bar_starts([song.bars.first, first + 1, second + 1]).tolist()
    for bars, spans in (
        (f":{first},{second + 1}:", [(0, one), (two, song.end + 1)]),
        (f":{first},+2,{first + 1}:", [(0, one), None, (one, song.end + 1)]),
        (f":{second},{first + 1}:", [(0, two), (one, song.end + 1)]),
        (f":{second},:", [(0, two), (min(opening, song.notes["start"].min()), song.end + 1)]),
    ):
        mf.arrange_bars(piece, bars).save(output := folder / "edited.mid")
        edited = mf.load(output).song()
        assert edited.track_names == song.track_names
        got, (start, end) = heard(output), spans[-1]
        at = edited.end - (song.end - start)
        seam = spans[0][1]
        early = seam - song.division // 8  # a note from here on may be the next bar's
        assert _between(got, 0, seam, early) == _between(whole, 0, seam, early), bars
        assert _between(got, 0, seam) <= _between(whole, 0, seam), bars
        assert _between(got, at + 1, at + end - start) == _between(whole, start + 1, end), bars
        assert _between(whole, start, start + 1) <= _between(got, at, at + 1), bars
        assert edited.tempo.time_at(edited.end) - edited.tempo.time_at(at) == pytest.approx(
            song.seconds - song.tempo.time_at(start)
        )


def _between(heard, start, end, starts_before=None):
    """A note may end a tick before a seam, and no program is the same as the first."""
    return Counter(
        (on - start, min(off, end - 1) - start, key, velocity, program or (0, 0), where[1:])
        for on, off, key, velocity, program, _, where in heard.elements()
        if start <= on < (starts_before or end)
    )


@pytest.mark.parametrize("path", SAMPLE, ids=lambda path: path.name)
def test_other_bars_sound_as_before_on_the_same_tracks(path, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(SHARED / "tools"), *sys.path])
    check_bars(path, tmp_path, runpy.run_path(str(SHARED / "tools" / "midi_heard.py"))["heard"])


@pytest.mark.parametrize("path", SAMPLE, ids=lambda path: path.name)
def test_a_song_with_its_own_table_of_notes_is_the_same(path, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(SHARED / "tools"), *sys.path])
    piece = mf.load(path)
    frame = pd.DataFrame(piece.note_table()).drop(columns=["start_tick", "end_tick"])
    for table in (piece.note_table(), frame.sample(frac=1, random_state=1)):
        piece.with_notes(table).save(output := tmp_path / "same.mid")
        for judge in ("midi_same.py", "midi_heard.py"):
            assert runpy.run_path(str(SHARED / "tools" / judge))["difference"](path, output) is None

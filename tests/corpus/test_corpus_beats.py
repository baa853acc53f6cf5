import numpy as np
import pytest

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.analyse.beats.barring import follows_grid
from midiflow.analyse.beats.features import PlayedNotes, PlayedOnsets
from midiflow.analyse.beats.finding import has_pulse
from midiflow.analyse.beats.table import beat_rows
from tests.support import CORPUS, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]


@pytest.mark.parametrize("folder", ["midi/score", "midi/song", "written"])
def test_no_written_or_sequenced_file_is_barred_anew(folder):
    paths = sorted((CORPUS / folder).rglob("*.mid"))
    assert paths
    assert [path.name for path in paths if barred(mf.read_midi(path)).grid.anchors] == []


def test_every_performance_is_seen_to_need_tracking_and_to_have_a_pulse():
    paths = [*CORPUS.glob("beats/test/*.mid"), *CORPUS.glob("midi/performance/*.mid")]
    assert paths
    for path in paths:
        song = mf.read_midi(path)
        start, end = (song.tempo.time_at(song.notes[name]) for name in ("start", "end"))
        notes = PlayedNotes(start, end, song.notes["key"], song.notes["velocity"], song.drums)
        assert not follows_grid(song), path.name
        assert has_pulse(PlayedOnsets(notes).times), path.name


@pytest.mark.parametrize("player", ["p01", "p08", "p19"])
def test_mozarts_k331_has_its_36_bars_of_6_8(player):
    path = CORPUS / f"midi/performance/vienna_Mozart_K331_1st-mov_{player}.mid"
    song = barred(mf.read_midi(path), hint="bpm=42,meter=6/8")
    assert (song.bars.meters, song.bars.upbeat) == ([(6, 8)], 0)
    downbeats = [row.seconds for row in beat_rows(song) if row.beat == 1]
    starts = song.tempo.time_at(song.notes["start"])
    tune = [song.notes["key"][np.abs(starts - time) < 0.12].max() for time in downbeats]
    assert len(tune) == 36
    assert tune[:16] == [73, 71, 69, 73, 73, 71, 69, 73] * 2  # c# b a c#, in each phrase

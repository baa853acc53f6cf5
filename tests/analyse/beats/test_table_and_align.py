import io

import mido
import numpy as np
import pretty_midi
import pytest

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.analyse.beats.align import aligned
from midiflow.analyse.beats.table import beat_rows, beat_table
from midiflow.errors import MidiflowError
from tests.analyse.beats.performances import performed, recorded
from tests.support import mido_notes, quiet, saved, score

pytestmark = quiet
HEADER = "seconds,bar,beat\n"


def with_table(song, here, text, hint=None):
    (here / "beats.csv").write_text(text)
    return barred(song, "beats.csv", hint)


def table_of(played):
    rows = enumerate(played.beats)
    return HEADER + "".join(
        f"{at},{n // played.count + 1},{n % played.count + 1}\n" for n, at in rows
    )


def test_the_table_of_a_file_counts_dotted_beats_in_a_compound_meter():
    song = score("song(tempo:90 meter:6#8 [c4*3 d4*3])").song()
    assert beat_table(song) == HEADER + "0.000,1,1\n1.000,1,2\n2.000,2,1\n3.000,2,2\n"


def test_an_empty_song_has_an_empty_table():
    assert beat_table(barred(mf.read_midi(recorded([])), "find")) == HEADER


@pytest.mark.parametrize(("meter", "bpm", "upbeat"), [("3/4", 132, 1), ("6/8", 70, 1 / 3)])
def test_a_printed_table_goes_back_in_as_the_same_bars(here, meter, bpm, upbeat):
    song = performed(meter, bpm, upbeat=upbeat).song
    found = barred(song)
    again = with_table(song, here, beat_table(found))
    assert (again.bars.meters, again.bars.upbeat) == (found.bars.meters, found.bars.upbeat)
    assert beat_table(again) == beat_table(found)


@pytest.mark.parametrize("hint", [None, "meter=6/8"])
def test_a_tables_bars_may_have_any_length(here, hint):
    sizes = [3, 3, 1, 6, 2, 3]
    rows = [(bar, beat) for bar, size in enumerate(sizes, 1) for beat in range(1, size + 1)]
    text = HEADER + "".join(f"{n}.000,{bar},{beat}\n" for n, (bar, beat) in enumerate(rows))
    song = mf.read_midi(recorded([(0, 17, 60, 64)]))
    assert beat_table(with_table(song, here, text, hint)) == text


def test_a_table_from_a_spreadsheet_is_read(here):
    text = "\ufeffBar;Beat;Seconds\r\n1;1;0,5\r\n1;2;1,25\r\n;;\r\n2;1;2\r\n"
    song = with_table(mf.read_midi(recorded([(0.5, 2, 60, 64)])), here, text)
    assert beat_rows(song) == [(0.5, 1, 1), (1.25, 1, 2), (2, 2, 1)]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("1,1,1\n2,1,2\n1.5,1,3\n", "beats.csv:4:1: out of order: the beat at 1.5 s"),
        ("1,1,1\n2,1,3\n", "beats.csv:3:1: out of order: bar 1, beat 3"),
        ("1,2,1\n2,1,1\n", "beats.csv:3:1: out of order: bar 1, beat 1"),
        ("1,1,1\nsoon,1,2\n", "beats.csv:3:1: expected seconds,bar,beat"),
        ("nan,1,1\n", "beats.csv:2:1: a beat cannot be at nan"),
        ("1,1,0\n", "beats.csv:2:1: beats count from 1"),
        ("1,1,1\n", "beats.csv: a table of beats needs at least two"),
    ],
)
def test_a_bad_table_names_its_line(here, rows, problem):
    with pytest.raises(MidiflowError, match=problem):
        with_table(performed().song, here, HEADER + rows)


@pytest.mark.parametrize(
    ("meter", "upbeat", "start"),
    [("3/4", 0, 0), ("3/4", 0, 1.3), ("3/4", 2, 1.3), ("4/4", 0.5, 0), ("6/8", 1 / 3, 200)],
)
def test_an_aligned_file_sounds_the_same_and_has_the_musics_bars(here, meter, upbeat, start):
    played = performed(meter, 80, 8, upbeat=upbeat, start=start, rubato=0.2, jitter=0)
    song = with_table(played.song, here, table_of(played), f"meter={meter}")
    data = saved(mf.Piece(aligned(song)), "midi")
    before, after = np.array(mido_notes(played.data)), np.array(mido_notes(data))
    assert np.abs(before - after).max() <= 2
    # pretty_midi counts a short first bar in its own way, so it is left out.
    downbeats = pretty_midi.PrettyMIDI(io.BytesIO(data)).get_downbeats()
    assert downbeats[-len(played.downbeats) :] == pytest.approx(played.downbeats, abs=0.002)


def test_an_aligned_performance_follows_its_grid_and_keeps_its_bar_numbers():
    found = barred(performed("3/4", 132, upbeat=1).song)
    reread = mf.read_midi(saved(mf.Piece(aligned(found)), "midi"))
    assert barred(reread) is reread
    assert reread.grid.bar_starts([1, 9]).tolist() == [2 * reread.division, 26 * reread.division]


def test_a_change_of_tempo_within_a_beat_leaves_notes_where_the_grid_has_them(here):
    # Ticks 0 to 240 last 0.25 s and ticks 240 to 480 last 0.5 s: one beat, halved at tick 240.
    track = [mido.Message("note_on", note=60), mido.MetaMessage("set_tempo", tempo=10**6, time=240)]
    track += [mido.Message("note_on", note=62)]
    track += [mido.Message("note_off", note=key, time=360) for key in (60, 62)]
    mido.MidiFile(tracks=[mido.MidiTrack(track)], ticks_per_beat=480).save("slowing.mid")
    song = aligned(with_table(mf.read_midi("slowing.mid"), here, "0,1,1\n0.75,1,2\n1.75,2,1\n"))
    assert song.notes["start"][1] / song.division == 0.5
    assert song.tempo.time_at(song.notes["start"][1]) == pytest.approx(0.25, abs=0.002)


def test_aligning_a_file_on_its_grid_only_states_its_upbeat():
    song = performed(bpm=100, rubato=0, jitter=0, start=0, upbeat=1, click=(100, (3, 4))).song
    moved = aligned(barred(song))
    assert (moved.notes == song.notes).all()
    meters = [(tick, message.data[:2]) for tick, _, message in moved.metas(0x58)]
    assert meters == [(0, bytes([1, 2])), (480, bytes([3, 2]))]


def test_a_beat_too_long_for_midi_is_refused(here):
    song = with_table(mf.read_midi(recorded([(0, 30, 60, 64)])), here, "0,1,1\n30,1,2\n")
    with pytest.raises(MidiflowError, match="longer than a MIDI tempo"):
        aligned(song)

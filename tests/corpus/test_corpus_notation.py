"""The notation of real files, against the editions that they were made from."""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from statistics import mean

import pytest

import midiflow as mf
from midiflow.analyse.notate import analyse
from midiflow.notation.playing import written_notes
from tests.analyse.writing import assert_valid
from tests.support import CORPUS, corpus_rows, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]


def editions(kind, every=1):
    """For each piece, the edition's notes and ours, each with its tick and key."""
    for piece in corpus_rows(f"written/{kind}/index.tsv")[::every]:
        name = f"written/{kind}/{piece['name']}"
        song = mf.read_midi(CORPUS / f"{name}.mid")
        places = song.notes[["start", "key"]].tolist()
        yield (
            [
                ((int(row["start_tick"]), int(row["key"])), row)
                for row in corpus_rows(f"{name}.tsv")
            ],
            [(places[note.source], note) for note in written_notes(analyse(song))],
        )


def links(places_and_voices):
    voices = defaultdict(lambda: defaultdict(set))
    for place, voice in places_and_voices:
        voices[voice][place[0]].add(place)
    steps = (pair for voice in voices.values() for pair in pairwise(map(voice.get, sorted(voice))))
    return {(one, other) for before, after in steps for one in before for other in after}


def test_songs_have_the_lengths_and_the_hands_of_their_editions():
    lengths, staves = [], []
    for theirs, ours in editions("songs"):
        found = {(place, note.length) for place, note in ours}
        lengths.append(mean((place, Fraction(row["length"])) in found for place, row in theirs))
        found = {(place, str(note.staff)) for place, note in ours}
        staves.append(mean((place, row["staff"]) in found for place, row in theirs if row["staff"]))
    assert mean(lengths) >= 0.98
    assert mean(staves) >= 0.93


@pytest.mark.parametrize(("kind", "target"), [("chorales", 0.98), ("fugues", 0.945)])
def test_music_in_parts_has_the_voices_of_its_editions(kind, target):
    scores = []
    for theirs, ours in editions(kind):
        wanted = links((place, row["voice"]) for place, row in theirs)
        found = links((place, note.voice) for place, note in ours)
        scores.append(2 * len(wanted & found) / (len(wanted) + len(found)))
    assert mean(scores) >= target


def test_odd_files_have_a_valid_notation():
    for path in sorted((CORPUS / "midi" / "odd").glob("*.mid")):
        try:
            song = mf.read_midi(path)
        except mf.MidiflowError:
            continue
        assert_valid(song, analyse(song))

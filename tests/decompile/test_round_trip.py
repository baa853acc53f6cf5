"""Notation, to a score's text, and back."""

import random
import warnings
from collections import defaultdict
from fractions import Fraction

import pytest

import midiflow as mf
from midiflow.analyse.form import with_form
from midiflow.compile.draft import draft_of
from midiflow.decompile.notation import decompile
from midiflow.engrave.notation import engrave
from midiflow.formats.oz.printer import print_score
from midiflow.music.units import PER_BEAT
from midiflow.notation.playing import written_notes
from tests.decompile.notations import random_played, random_written

SEEDS = range(12)


def through_text(notation, expand=False):
    """The song that its text reads as, and whether a repeat had to be written out."""
    with warnings.catch_warnings(record=True, action="always") as said:
        text = print_score([decompile(notation, expand)], expand=expand)
    assert expand or max(map(len, text.splitlines())) <= 100
    return mf.parse(text)[0], any("repeat" in str(one.message) for one in said)


def compiled_notes(song):
    draft = draft_of(song)
    return sorted(
        (track - draft.first_track, Fraction(onset, PER_BEAT), key, Fraction(length, PER_BEAT))
        for (track, key), (onset, length) in zip(
            draft.song.notes[["track", "key"]].tolist(),
            draft.written[["onset", "length"]].tolist(),
            strict=True,
        )
    )


def plain_notes(notation):
    return sorted((n.player, n.onset, n.pitch.key, n.length) for n in written_notes(notation))


def sung(song):
    return [[one.syllable.text for one in own if one.is_sung] for own in draft_of(song).syllables]


def words_of(notation):
    entries = [
        [e for bar in p.bars for v in bar.voices for e in v.entries] for p in notation.players
    ]
    return [[one.text for entry in own for one in entry.syllables] for own in entries]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_played_piece_compiles_to_its_notes_and_words_folded_or_expanded(seed):
    notation = random_played(random.Random(seed))
    assert sorted(written_notes(with_form(notation))) == sorted(written_notes(notation))
    for shown, expand in ((with_form(notation), False), (notation, False), (notation, True)):
        song, is_written_out = through_text(shown, expand)
        assert not is_written_out
        assert compiled_notes(song) == plain_notes(notation)
        assert sung(song)[-len(notation.players) :] == words_of(notation)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_authors_piece_compiles_to_its_notes_with_repeats_or_expanded(seed):
    notation = random_written(random.Random(seed))
    for expand in (False, True):
        assert compiled_notes(through_text(notation, expand)[0]) == plain_notes(notation)


def voices_of(notation):
    """The notes of each voice, whatever its number."""
    voices = defaultdict(list)
    for note in written_notes(notation):
        pitch = note.pitch.key if notation.players[note.player].drums else note.pitch
        voices[note.player, note.voice].append((note.onset, note.length, pitch, note.staff))
    return sorted((player, sorted(notes)) for (player, _), notes in voices.items())


def signs_of(notation):
    return [(bar.length, bar.passes, bar.ending) for bar in notation.bars]


def marks_of(notation):
    """The dynamics and the syllables of each bar of each player."""
    return [
        (
            [(one.at, one.value) for one in bar.directions if one.kind == "dynamic"],
            [one for voice in bar.voices for entry in voice.entries for one in entry.syllables],
        )
        for player in notation.players
        for bar in player.bars
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_authors_spelling_voices_repeats_dynamics_and_verses_come_back(seed):
    notation = random_written(random.Random(seed))
    song, is_written_out = through_text(notation)
    again = engrave([song], draft_of(song).song)
    assert voices_of(again) == voices_of(notation)
    if not is_written_out and not any(bar.jumps for bar in notation.bars):
        assert signs_of(again) == signs_of(notation)
        assert marks_of(again) == marks_of(notation)

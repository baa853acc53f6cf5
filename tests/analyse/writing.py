"""Small songs to analyse, and their notation as short text."""

from fractions import Fraction

from midiflow.analyse.notate import analyse
from midiflow.music.messages import META, METER, TEXTS, Message
from midiflow.music.pitch import find_key
from midiflow.notation.playing import written_notes
from midiflow.song.song import Song
from midiflow.song.tables import last_ticks, message_table, new_notes

BEAT = 480


def note(name, start, length, velocity=80, track=0, channel=0):
    """A note, timed in quarter notes."""
    key = find_key(name) if isinstance(name, str) else name
    return round(start * BEAT), round((start + length) * BEAT), key, velocity, track, channel


def line(names, lengths, start=0, gate=1, **rest):
    """Notes one after the other."""
    notes = []
    for name, length in zip(names.split(), lengths, strict=True):
        notes.append(note(name, start, length * gate, **rest))
        start += length
    return notes


def meter(count, unit, at=0):
    return at, 0, Message(META, METER, 0, bytes([count, unit.bit_length() - 1, 24, 8]))


def text(kind, words, at=0, track=0):
    return at, track, Message(META, TEXTS[kind], 0, words.encode())


def song_of(notes, messages=(), **fields):
    """A song of notes, and of messages as (quarter notes, track, message)."""
    names = ("start", "end", "key", "velocity", "track", "channel")
    table = new_notes(
        len(notes), **dict(zip(names, zip(*sorted(notes), strict=True), strict=False))
    )
    rows = [(round(at * BEAT), track, message) for at, track, message in messages]
    events = message_table(sorted(rows, key=lambda row: row[:2]))
    tracks = 1 + max([*table["track"], *events["track"], 0])
    return Song(table, events, last_ticks(table, events, [0] * tracks), **fields)


def shown(entry):
    """Such as 'c4:1/2', 'c4+e4:2~' when tied, 'r:1' for a rest and 'd4:0' for a grace note."""
    names = "+".join(str(head.pitch) for head in entry.heads) or "r"
    tie = "~" if any(head.tied for head in entry.heads) else ""
    marks = "." * ("staccato" in entry.marks) + ">" * ("accent" in entry.marks)
    return f"{names}:{entry.length}{tie}{marks}"


def bars_of(notation, player=0):
    """Each bar as text, with ' & ' between voices."""
    return [
        " & ".join(" ".join(map(shown, voice.entries)) for voice in bar.voices)
        for bar in notation.players[player].bars
    ]


def written(notes, messages=(), **fields):
    return bars_of(analyse(song_of(notes, messages, **fields)))


def directions(bars, *kinds):
    """(bar from 0, quarter notes into it, value) for each direction of some kinds."""
    return [
        (number, mark.at, mark.value)
        for number, bar in enumerate(bars)
        for mark in bar.directions
        if mark.kind in kinds
    ]


def assert_valid(song, notation):
    """Each note is one head with its ties, and each voice fills its bar."""
    notes = list(written_notes(notation))
    assert sorted(note.source for note in notes) == list(range(len(song)))
    assert all(note.pitch.key == song.notes["key"][note.source] for note in notes)
    for player in notation.players:
        for bar, own in zip(notation.bars, player.bars, strict=True):
            assert all(0 <= mark.at < bar.length for mark in bar.directions + own.directions)
            assert len({voice.voice for voice in own.voices}) == len(own.voices)
            for _, staff, entries in own.voices:
                assert 1 <= staff <= player.staves
                assert sum((entry.length for entry in entries), Fraction()) == bar.length
                assert all(e.length > 0 or (e.length == 0 and e.heads) for e in entries)

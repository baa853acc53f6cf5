"""What the page shows of a piece: its roll and sheet music, with the time and place of notes."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, islice
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from midiflow.analyse.lyrics import karaoke_texts
from midiflow.errors import MidiflowError, notify, with_flags
from midiflow.formats.musicxml.markup import NoteId, find_note_id
from midiflow.music.arrays import Floats
from midiflow.music.messages import TEXTS, Message
from midiflow.music.numbers import ZERO
from midiflow.music.swing import Swing
from midiflow.music.text import shown_text
from midiflow.music.units import PER_BEAT
from midiflow.notation.model import Head, Notation, Player
from midiflow.notation.playing import bar_starts
from midiflow.notation.repeats import playing_order
from midiflow.notation.values import is_binary
from midiflow.piece import Piece
from midiflow.piece.sheet_music import title_of
from midiflow.preview.outbox import Offsets, Outbox
from midiflow.preview.version import SHEET
from midiflow.song.song import Song
from midiflow.views.roll import parts_of, roll_of
from midiflow.views.sheet.fonts import need
from midiflow.views.sheet.pages import SCREEN, PageLayout, pages_of

MOST_NOTES, _MOST_LYRICS = 500_000, 20_000


def roll_content(song: Song, offsets: Offsets) -> dict[str, Any]:
    """Notes come in columns, in the order in which they are drawn."""
    roll = roll_of(song)
    if len(song) > MOST_NOTES:
        notify(f"the roll shows the first {MOST_NOTES:,} of {len(song):,} notes")
    boxes = np.concatenate([roll.boxes[:0], *(boxes for _, boxes in roll.layers(MOST_NOTES))])
    notes = song.notes[boxes["note"]]
    origins, indices = np.unique(notes["origin"], return_inverse=True)
    bars, beats = song.grid.bars_and_beats(notes["start"])
    return {
        "caption": roll.caption,
        "seconds": roll.end,
        "height": roll.height,
        "rows": [row._asdict() for row in roll.rows],
        "parts": [part._asdict() for part in roll.parts],
        "bars": roll.bars,
        "beats": np.round(roll.beats, 4).tolist(),
        "notes": {
            **{name: boxes[name].round(4).tolist() for name in ("start", "end")},
            **{name: boxes[name].tolist() for name in ("row", "part", "lane", "lanes")},
            **{name: notes[name].tolist() for name in ("key", "velocity")},
            "bar": bars.tolist(),
            "beat": beats.round(2).tolist(),
            "place": indices.tolist(),
        },
        "places": [offsets.of(song.origins[i].place if i >= 0 else None) for i in origins.tolist()],
        "lyrics": _lyrics(song),
    }


def _karaoke(song: Song) -> list[tuple[int, int, Message]]:
    """Those of one track, without the headings."""
    plain = [row for row in karaoke_texts(song) if not row[2].data.startswith(b"@")]
    singer = mode([track for _, track, _ in plain] or [0])
    return [row for row in plain if row[1] == singer]


def _lyrics(song: Song) -> list[tuple[float, str]]:
    """Times and syllables."""
    rows = _karaoke(song) or song.metas(TEXTS["lyric"])
    if len(rows) > _MOST_LYRICS:
        notify(f"the page shows the first {_MOST_LYRICS:,} of {len(rows):,} syllables")
    rows = rows[:_MOST_LYRICS]
    spaced = (m.data.replace(b"\0", b"").replace(b" ", b"\t") for _, _, m in rows)  # or stripped
    syllables = [re.sub(r"^[/\\]|\s+", " ", shown_text(data, song.encoding)) for data in spaced]
    if not any(syllable != syllable.strip() for syllable in syllables):
        syllables = [syllable + " " for syllable in syllables]
    times = song.tempo.time_at([tick for tick, _, _ in rows])
    return list(zip(times.tolist(), syllables, strict=True))


_MOST_NOTES, _MOST_PAGES = 100_000, 300
_STYLE = re.compile(r"<style\b[^>]*>[^<]*</style>")  # the page allows only its own
_NOTE = re.compile(r'<g id="(\w+)" class="note"')
_GRACE = 0.125  # quarter notes before its place
_MOST_RUBATO, _LEAST_LIT = 0.3, 0.05  # seconds


class _Played(NamedTuple):
    """A head on one pass. Its times count quarter notes."""

    start: float
    end: float
    note: NoteId
    head: Head


def send_sheet(piece: Piece, outbox: Outbox) -> None:
    """Page by page. Where there can be none, all else still works."""
    try:
        need("verovio")
        if len(piece) > _MOST_NOTES:
            raise MidiflowError(f"past {_MOST_NOTES:,} notes, only `midiflow sheet` engraves")
        _send_pages(piece, outbox)
    except MidiflowError as error:
        outbox.tell(noSheet=with_flags(error.message))
    outbox.tell(engraved=True)


def _send_pages(piece: Piece, outbox: Outbox) -> None:
    notation, sent = piece.notation(), list[dict[str, Any]]()
    outbox.write(SHEET, note_times(notation, piece.barred()))
    pages = pages_of(notation, title_of(piece), PageLayout(), is_cropped=True, paper=SCREEN)
    for number, page in enumerate(islice(pages, _MOST_PAGES), 1):
        outbox.write(file := f"page-{number}.svg", _STYLE.sub("", page.svg))
        bars = (note.bar for note in map(find_note_id, _NOTE.findall(page.svg)) if note)
        sent.append(
            {"file": file, "ratio": page.width / page.height, "last": max(bars, default=-1)}
        )
        outbox.tell(pages=sent)
    if next(pages, None):
        notify(f"the page shows the first {_MOST_PAGES} pages of sheet music")


def note_times(notation: Notation, song: Song) -> dict[str, Any]:
    """Columns with a row for each time that a head is played, in order of time.

    `id` is what the ids of its tied values start with; `part` is the roll's, or -1.
    """
    order = playing_order(notation.bars)
    lines = bar_starts(notation.bars[index] for index in order)
    owners = _parts(notation, song)
    played = [
        one._replace(start=float(line) + one.start, end=float(line) + one.end)
        for index, line in zip(order, lines, strict=False)
        for one in _heads(notation, index)
    ]
    starts, ends = _seconds(played, song)
    by_time = np.argsort(starts, kind="stable")
    played = [played[index] for index in by_time]
    return {
        "start": starts[by_time].round(4).tolist(),
        "end": ends[by_time].round(4).tolist(),
        "id": [str(one.note).removesuffix("0") for one in played],
        "bar": [one.note.bar for one in played],
        "part": [owners[one.note.player] for one in played],
        "key": [one.head.pitch.key for one in played],
    }


def _seconds(played: list[_Played], song: Song) -> tuple[Floats, Floats]:
    """By the beats; but a head that knows its note, on this pass, starts when that does."""
    positions = np.array([one[:2] for one in played]).reshape(-1, 2).T
    starts, ends = (song.tempo.time_at(song.grid.ticks(row).clip(0)) for row in positions)
    heard = np.append(song.tempo.time_at(song.notes["start"]), np.inf)  # for a source of -1
    own = heard[[one.head.source for one in played]]
    starts = np.where(abs(own - starts) < _MOST_RUBATO, own, starts)
    return starts, np.maximum(ends, starts + _LEAST_LIT)


def _heads(notation: Notation, bar: int) -> Iterator[_Played]:
    """With times from the start of the bar."""
    swing = notation.bars[bar].swing
    phase = -notation.upbeat if bar == 0 else ZERO  # an upbeat ends on a beat
    for number, player in enumerate(notation.players):
        for voice, _, entries in player.bars[bar].voices:
            places = accumulate((entry.length for entry in entries), initial=phase)
            times = [_swung(place, swing) - float(phase) for place in places]
            for index, entry in enumerate(entries):
                start = times[index] - (0 if entry.length else _GRACE)
                for place, head in enumerate(entry.heads):
                    note = NoteId(number, bar, voice, index, place, 0)
                    yield _Played(start, times[index + 1], note, head)


def _swung(place: Fraction, swing: Swing | None) -> float:
    if not swing or not is_binary(place / swing.span):  # a tuplet is played straight
        return float(place)
    delay = swing.delay(place % swing.span * PER_BEAT, int(swing.span * PER_BEAT))
    return float(place) + delay / PER_BEAT


def _parts(notation: Notation, song: Song) -> list[int]:
    """The roll's part for each player, or -1."""
    names, parts = parts_of(song, np.arange(len(song)))
    playing = [player for player in notation.players if any(bar.voices for bar in player.bars)]
    # A notation that was read has no rows of the song, but a track for each who plays.
    in_order = {id(one): n for n, one in enumerate(playing)} if len(playing) == len(names) else {}
    return [
        next((int(parts[row]) for row in _rows(player)), in_order.get(id(player), -1))
        for player in notation.players
    ]


def _rows(player: Player) -> Iterator[int]:
    return (head.source for entry in player.entries() for head in entry.heads if head.source >= 0)

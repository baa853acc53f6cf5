"""A song and the places in its text, in the form that the page reads."""

import re
from bisect import bisect_left
from statistics import mode
from typing import Any

import numpy as np

from midiflow.analyse.lyrics import karaoke_texts
from midiflow.errors import Place, notify
from midiflow.music.messages import TEXTS, Message
from midiflow.music.text import shown_text
from midiflow.song.song import Song
from midiflow.views.roll import roll_of

MOST_NOTES, _MOST_LYRICS = 500_000, 20_000
_OUTSIDE_BASIC_PLANE = re.compile("[\U00010000-\U0010ffff]")


class Offsets:
    """Places as JavaScript counts them, in which an emoji is two characters."""

    def __init__(self, text: str = "") -> None:
        self._doubles = [found.start() for found in _OUTSIDE_BASIC_PLANE.finditer(text)]

    def of(self, place: Place | None) -> list[int] | None:
        return place and [at + bisect_left(self._doubles, at) for at in (place.start, place.end)]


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

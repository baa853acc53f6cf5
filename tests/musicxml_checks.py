"""What a notation must keep on its way through MusicXML, and the programs that judge the file."""

import os
import subprocess
from itertools import accumulate

from midiflow.notation.playing import written_notes
from midiflow.notation.repeats import playing_order
from tests.support import CORPUS, program

SCHEMA = CORPUS / "musicxml" / "schema"


def assert_valid(paths):
    command = [program("xmllint"), "--nonet", "--noout", "--schema", SCHEMA / "musicxml.xsd"]
    catalog = {**os.environ, "XML_CATALOG_FILES": str(SCHEMA / "catalog.xml")}
    done = subprocess.run(
        [*command, *paths], env=catalog, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


def kept(notation):
    """Spelled notes by voice; and the repeats, dynamics and syllables, by when they are played."""
    order = playing_order(notation.bars)
    starts = list(accumulate((notation.bars[index].length for index in order), initial=0))
    voices, repeats, dynamics, lyrics = {}, set(), {}, set()
    for note in written_notes(notation):
        voices.setdefault((note.player, note.voice), []).append(note[:4])
    for index, start in zip(order, starts, strict=False):
        bar = notation.bars[index]
        if bar.passes or bar.jumps & {"da_capo", "dal_segno"}:
            repeats.add((start + bar.length, bar.passes > 0, bar.ending))
        for number, player in enumerate(notation.players):
            for at, kind, value, staff in player.bars[index].directions:
                if kind == "dynamic":
                    dynamics[number, start + at, staff] = value
            for voice in player.bars[index].voices:
                times = accumulate((entry.length for entry in voice.entries), initial=start)
                for time, entry in zip(times, voice.entries, strict=False):
                    lyrics.update((number, time, *one[:3]) for one in entry.syllables)
    return {
        "notes": sorted(map(sorted, voices.values())),
        "repeats": repeats,
        "dynamics": {(*place[:2], value) for place, value in dynamics.items()},
        "lyrics": lyrics,
    }

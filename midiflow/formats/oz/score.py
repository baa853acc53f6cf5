"""Scores as a row of the format table."""

import re

from midiflow.errors import Source, quoted, warn
from midiflow.formats.options import Reading, Writing
from midiflow.formats.oz.edition2014 import FRENCH, Reader2014
from midiflow.formats.oz.evaluate import evaluate
from midiflow.formats.oz.parser import Parser
from midiflow.formats.oz.reader import Reader, read_whole
from midiflow.score.partition import Nodes
from midiflow.song.song import Song

_OF_2025 = {"stretch", "drone", "mute", "semitones", "seconds", "amount"}
_OPENING = re.compile(
    r"""(?:\s++|%[^\n]*+|/\*(?s:.*?)\*/)*+
    (?: (?:local|declare)\s | [A-Z]\w*\s*=\s*[\[a-z{] | nil\s*\Z | \{(?:List\.f|F)latten | \{Append
      | (?:\[\s*)* (?:[a-z_]{3,}\( | [a-g][\#b]?[0-9]?\s*\|)
      | (?:\[\s*)+ (?:% | /\* | (?:[a-g][\#b]?[0-9]?|silence|nil) (?:[*/@][0-9.]+)* [\s\]]
        (?![^%]*!(?![0-9(])) ))
    """,
    re.VERBOSE,
)


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Nodes:
    """A partition, or a music if the score has any part."""
    parser = Parser(source)
    is_french = reading.edition == 2014 or (not reading.edition and FRENCH & parser.uses)
    if is_french and not reading.edition and (english := sorted(_OF_2025 & parser.uses)):
        warn(
            f"{quoted(min(FRENCH & parser.uses))} is of 2014 and {quoted(english[0])} of 2025; read"
            " it as of 2014, where a nested list is no chord (--edition decides)"
        )
    return read_whole(Reader2014() if is_french else Reader(), evaluate(parser.score))


def write(song: Song, writing: Writing) -> bytes:
    from midiflow.formats.oz.importer import exact_score, plain_score

    return (plain_score(song) if writing.plain else exact_score(song)).encode()

"""Scores as a row of the format table."""

import re

from midiflow.bounds import stack_room
from midiflow.errors import Source, quoted, warn
from midiflow.formats.options import Reading
from midiflow.formats.oz.edition2014 import FRENCH, Reader2014
from midiflow.formats.oz.evaluate import evaluate
from midiflow.formats.oz.mistakes import gathering
from midiflow.formats.oz.parser import Parser
from midiflow.formats.oz.reader import Reader
from midiflow.score.musics import as_music
from midiflow.score.partition import Nodes
from midiflow.score.size import Measurer
from midiflow.score.tokens import SPACE

_OF_2025 = {"stretch", "drone", "mute", "semitones", "seconds", "amount"}
_OPENING = re.compile(
    SPACE
    + r"""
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
    """A partition, or a music if the score has any part, checked against the limits."""
    with stack_room():
        with gathering(source) as mistakes:
            parser = Parser(source, mistakes)
            term = parser.score()
            reader = Reader2014 if _is_of_2014(parser.uses, reading.edition) else Reader
            nodes = reader(mistakes).nodes(evaluate(term, mistakes))
        Measurer().size(nodes)
    return as_music(nodes) if any(node.is_part for node in nodes) else nodes


def _is_of_2014(words: set[str], edition: int | None) -> bool:
    if edition:
        return edition == 2014
    french, english = FRENCH & words, _OF_2025 & words
    if french and english:
        warn(
            f"{quoted(min(french))} is of 2014 and {quoted(min(english))} of 2025; read it as of"
            " 2014, where a nested list is no chord (`edition=` decides)"
        )
    return bool(french)

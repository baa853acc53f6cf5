"""The text of a score in another key, with its comments, names and layout as they were typed."""

import re
from collections.abc import Iterable, Iterator

from midiflow.errors import MidiflowError, Source, unheard
from midiflow.formats.oz.reader import read
from midiflow.formats.table import Reading
from midiflow.music.pitch import Key, key_named
from midiflow.score.markings import ChordSymbol
from midiflow.score.partition import Node, Note
from midiflow.score.tokens import quote

_NAME = re.compile(r"(?<![\w:])[a-g](?:##|bb|#|b)?[0-9]*(?![\w(])")
_KEY = re.compile(r"\bkey *: *'([^']*)'")
_INNER = ("body", "notes", "note")  # the fields that hold further nodes


def transposed_text(text: str, semitones: int) -> str:
    """Each note, chord symbol and key. Other ways to say one are missed, so check the result.

    >>> transposed_text("song(key:'G major' ['D7' f# kick])  % f#", 2)
    "song(key:'A major' ['E7' g#4 kick])  % f#"
    """
    keys = {found.span(1): key for found in _KEY.finditer(text) if (key := _key(found[1]))}
    changes = {span: str(key.transposed(semitones)) for span, key in keys.items()}
    opening = next(iter(keys.values()), Key())
    fifths = opening.transposed(semitones).sharps - opening.sharps
    with unheard():
        nodes = read(Source(text), Reading())
    for node in _every_node(nodes):
        span = (node.place.start, node.place.end) if node.place else (0, 0)
        if isinstance(node, Note) and not node.drum and (found := _NAME.search(text, *span)):
            changes[found.span()] = str(node.pitch.moved(semitones, fifths))
        elif isinstance(node, ChordSymbol) and node.harmony and node.place:
            changes[span] = quote(str(node.harmony.transposed(fifths)))
    pieces, done = list[str](), 0
    for (start, end), new in sorted(changes.items()):
        pieces += text[done:start], new
        done = end
    return "".join(pieces) + text[done:]


def _key(name: str) -> Key | None:
    try:
        return key_named(name)
    except MidiflowError:  # it stands in a comment or a text
        return None


def _every_node(nodes: Iterable[Node]) -> Iterator[Node]:
    """Each once, though variables share them."""
    waiting, seen = list(nodes), set[int]()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            yield node
            for inner in (getattr(node, name, ()) for name in _INNER):
                waiting += [inner] if isinstance(inner, Node) else inner

"""Which items of a list stand on lines of their own, and where else a line may break."""

from collections.abc import Iterator, Sequence

from midiflow.formats.oz.boxes import Alone, BarEnd, Box, Content, Fragment, wrapped
from midiflow.formats.oz.literals import verse
from midiflow.score.arrangement import Set
from midiflow.score.markings import Dynamic, Instruction, Lyrics, is_pedal_mark
from midiflow.score.partition import Barline, Node
from midiflow.score.transformations import Repeat

_SHORT_VERSES = 72  # characters, which fit on one line with their quotes and indent


def lyrics_fragment(lyrics: Lyrics, is_flat: bool = False) -> Fragment:
    """Verses stand one under another, unless they are short."""
    verses = list(map(verse, lyrics.verses))
    if len(verses) == 1:
        return wrapped("lyrics(", verses[0], ")")
    is_long = sum(map(len, lyrics.verses)) > _SHORT_VERSES
    return Box(["lyrics(["], verses, "])", stacked=is_long and not is_flat)


def bar_by_bar(nodes: Sequence[Node], parts: Sequence[Content]) -> Iterator[Content]:
    """What lasts beyond a bar has a line before it, and so outlives it. Lyrics are on its line."""
    opens_bar = True
    for node, after, part in zip(nodes, [*nodes[1:], None], parts, strict=True):
        opens_bar = (
            opens_bar and isinstance(node, Set | Dynamic | Instruction) and not is_pedal_mark(node)
        )
        if opens_bar and isinstance(part, str | Box):
            yield Alone(part, music=False)
        elif isinstance(node, Lyrics) and isinstance(after, Barline):
            yield lyrics_fragment(node, is_flat=True)
        else:
            yield part
        opens_bar = opens_bar or isinstance(node, Barline)


def with_breaks(nodes: Sequence[Node], parts: Sequence[Content]) -> Iterator[Content]:
    """A line may break after a repeat sign in the middle of a bar, as after a bar line."""
    for node, after, part in zip(nodes, [*nodes[1:], Barline()], parts, strict=True):
        yield part
        if isinstance(node, Repeat) and not node.short and not isinstance(after, Barline):
            yield BarEnd(None, hidden=True)

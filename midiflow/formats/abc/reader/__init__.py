"""ABC text, to the notation of one of its tunes."""

import re
from collections.abc import Iterator

from midiflow.errors import Source, counted, located, notify, quoted
from midiflow.formats.abc.book import (
    MUSIC,
    AbcLine,
    Tune,
    in_declared_charset,
    lines_of,
    matching_tunes,
    tunes_of,
)
from midiflow.formats.abc.reader.assembly import assembled
from midiflow.formats.abc.reader.music import MusicReader
from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.tune import TuneState
from midiflow.formats.options import Reading
from midiflow.notation.model import Notation

_MARK = re.compile(r"%abc\b|\s*K: *[A-G]")
_OPENING_FIELD = re.compile(r"^[ \t]*[XTML]:", re.MULTILINE)
_KEY_FIELD = re.compile(r"^[ \t]*K:", re.MULTILINE)
# What a file's header may give all its tunes.
_FILE_FIELDS = set("ABCDFGHILMmNORSUZ")
_LIKE_MUSIC = re.compile(r"[A-Ga-gz][,'0-9/)\]-]{0,9} ?:?\|")


def recognises(text: str) -> bool:
    return bool(_MARK.match(text) or (_KEY_FIELD.search(text) and _OPENING_FIELD.search(text)))


def read(source: Source, reading: Reading) -> Notation:
    r"""The tune that `reading` asks for, or the first.

    >>> tune = read(Source("X:1\nT:Jig\nM:6/8\nK:D\nDFA dAF:|"), Reading())
    >>> tune.title, str(tune.bars[0].key), tune.bars[0].passes
    ('Jig', 'D major', 2)
    """
    if reading.encoding is None:
        source = Source(in_declared_charset(source.text), source.name, source.folder)
    tunes, problems = tunes_of(source.text), Problems(source)
    chosen, state = _chosen(tunes, reading.tune), TuneState(problems)
    for line in lines_of(source.text, 0, tunes[0].start):
        if line.field in _FILE_FIELDS:
            state.follow(line)
    _read_lines(lines_of(source.text, chosen.start, chosen.end), state, source.text, chosen)
    with located(problems.place(chosen.start)):
        notation = assembled(state)
    problems.report(problems.place(chosen.start) if len(tunes) > 1 else None)
    return notation


def _chosen(tunes: list[Tune], wanted: str | None) -> Tune:
    found = tunes if wanted is None else matching_tunes(tunes, wanted)
    if len(found) > 1:
        title = f", {quoted(found[0].title)}" if found[0].title else ""
        which = counted(len(found), "tune") + (f" that fit {quoted(wanted)}" if wanted else "")
        notify(f"took the first of {which}{title}; `tune={found[1].label}` takes the next")
    return found[0]


def _read_lines(lines: Iterator[AbcLine], state: TuneState, text: str, tune: Tune) -> None:
    """An empty line ends a tune, unless its header has them too, as double-spaced text does."""
    music, has_key = MusicReader(state), _KEY_FIELD.search(text, tune.start, tune.end)
    has_music = is_spaced = has_field = False
    for line in lines:
        if line.field != MUSIC:
            state.follow(line)
            has_field = True
        elif not line.text:
            is_spaced = is_spaced or (state.is_in_header and has_field)
            if has_music and not is_spaced:
                break
        elif state.is_in_header and has_key and not _LIKE_MUSIC.search(line.text):
            state.problems.leave_out("text between the header's fields")
        else:
            if state.is_in_header:
                state.problems.mistake("no K: before the music: taken as C major", line.start)
                state.end_header()
            music.read(line)
            has_music = True
    music.close_brackets()
    _read_afterword(lines, state)


def _read_afterword(lines: Iterator[AbcLine], state: TuneState) -> None:
    for line in lines:
        if line.field == "W":
            state.follow(line)
        elif line.field == MUSIC and _LIKE_MUSIC.search(line.text):
            message = "left out this music: the empty line before it ends the tune"
            state.problems.mistake(message, line.start)
            return

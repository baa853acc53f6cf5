"""Scheme event lists and programs, as a row of the format table."""

import re

from midiflow.errors import Source
from midiflow.formats.event_lines import event_lines, warn_of_all_but_events
from midiflow.formats.options import Reading, Writing
from midiflow.formats.scheme.evaluate import piece_of
from midiflow.formats.scheme.parser import parse
from midiflow.song.song import Song

_GAP = r"(?:\s++|;[^\n]*+|\#\|(?s:.*?)\|\#)*+"
_OPENING = re.compile(
    rf"""{_GAP} (?: \#lang\s | \#reader | '?\(\s*+\)\s*+\Z
      | '? \( {_GAP} \( \s*+ -?[0-9.]++ \s++ -?[0-9]
      | \( \s*+ (?: define | quote | list | append | require | transpose | d[eé]cale | date-fin
                  | regroupe | [eé]crire-midifile ) [\s('] )""",
    re.VERBOSE | re.IGNORECASE,
)


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Song:
    return piece_of(parse(source), source).song(source)


def write(song: Song, writing: Writing) -> bytes:
    warn_of_all_but_events(song)
    events = event_lines(song, b"\n  (%s %s %s %s %s)").lstrip()
    return b"; (note date duration velocity channel), in milliseconds\n'(%s)\n" % events

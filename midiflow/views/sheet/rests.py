"""Rests of many bars, joined in the MEI.

When Verovio finds one in MusicXML, it drops the tempo and all other signs of its first bar.
"""

import re

_MARK = re.compile(r"<measure-style><multiple-rest>(\d+)</multiple-rest></measure-style>")
_MEASURE = re.compile(r"(<measure\b[^<>]*[^/]>.*?</measure>)", re.DOTALL)
_CLOSING_LINE = re.compile(r' right="[^"]*"')


def without_long_rests(musicxml: str) -> tuple[str, dict[int, int]]:
    """The text without their marks, and the length of each by the index of its first bar."""
    measures = musicxml.partition("</part>")[0].split("<measure ")[1:]
    marks = enumerate(map(_MARK.search, measures))
    return _MARK.sub("", musicxml), {index: int(mark[1]) for index, mark in marks if mark}


def with_long_rests(mei: str, lengths: dict[int, int]) -> str:
    if not lengths:
        return mei
    pieces = _MEASURE.split(mei)
    measures = pieces[1::2]
    for first, length in lengths.items():
        closing = _CLOSING_LINE.search(measures[first + length - 1].partition(">")[0])
        joined = measures[first].replace("<mRest ", f'<multiRest num="{length}" ')
        joined = joined.replace("<measure", f"<measure{closing[0]}", 1) if closing else joined
        measures[first : first + length] = [joined, *[""] * (length - 1)]
    pieces[1::2] = measures
    return "".join(pieces)

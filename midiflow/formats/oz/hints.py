"""What the usual mistakes in a score were meant to be. Each hint ends a message, or is empty."""

import re

from midiflow.errors import Place

# Each pattern is looked for in the text nearby, where ‸ marks the start of the mistake.
_HINTS = {
    r"[0-9]‸,[0-9]": "a decimal has a point, as in 2.5",
    r"‸[,;]": "items are separated by spaces",
    r"wave\([^'\")]*‸": "a path goes in quotes",
    r"\b[a-g][#b]?[0-9]?‸\.": "a dotted note is written *3/2",
    r"\*‸/": "comments do not nest",
    r"‸//|(?:^|\s)‸#\s": "a comment starts with %",
    r"[a-z]\s+\(‸\w+:": "no space goes before the (",
    r"[( ][a-z]+\s*‸=": "a field is written with a colon, as in factor:2.0",
    r"\|\s*‸\]": "bar lines belong in line([...])",
    r"‸[a-z]{4,}\s*\[": "its arguments go in parentheses, right after it",
    r"‸[a-g][0-9]#": "a sharp comes before the octave, as in a#4",
    r"‸[A-G][#b]?[0-9]?\b": "notes are in lower case",
    r"\b(?:name|text|lyric|marker|key):‸[A-Z]": "text goes in quotes",
    r"‸in\b": "is the 'local' before it missing or misspelt?",
}
_MOST_BEFORE, _MOST_AFTER = 100, 20
# What people call a field, and what to write instead.
FIELD_HINTS = {
    "title": "name:",
    "bpm": "tempo:",
    "time": "meter:",
    "program": "instrument:",
    "transpose": "transpose(semitones:N [...]) around the notes",
}


def hint_at(place: Place) -> str:
    """Advice for a mistake that begins at `place`."""
    text, start = place.source.text, place.start
    marked = f"{text[max(0, start - _MOST_BEFORE) : start]}‸{text[start : start + _MOST_AFTER]}"
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, marked))
    return next((f" ({hint})" for hint in hints), "")

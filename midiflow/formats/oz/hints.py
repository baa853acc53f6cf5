"""What the usual mistakes in a score were meant to be. Each hint ends a message, or is empty."""

import re

from midiflow.errors import Place
from midiflow.music.signs import ARTICULATIONS, DYNAMICS

ARTICULATION_HINT = "staccato is c4-., an accent c4-> and tenuto c4--"
# Each pattern is looked for in the text nearby, where ‸ marks the start of the mistake.
_HINTS = {
    r"[0-9]‸,[0-9]": "a decimal has a point, as in 2.5",
    r"‸[,;]": "items are separated by spaces",
    r"wave\([^'\")]*‸": "a path goes in quotes",
    r"\b[a-g][#b]?[0-9]?‸\.": "a dotted note is written *3/2, and a staccato one c4-.",
    r"\b(?:cresc|dim|rit|accel)‸\.": "it takes no full stop",
    r"‸[♮𝄪𝄫]": "accidentals are #, ##, b and bb; a note with none is natural",
    r"\|‸:|‸:\|": "a repeat is written repeat([...])",
    r"‸x[0-9]+\b": "a repeat such as x4 follows an item, in a list",
    r"‸[a-z][\w#]*x[0-9]+\b": "a space goes before the x",
    r"\blyrics\(\[?‸\w": "lyrics go in quotes",
    r"\w-\s*‸[]|)^!_]": ARTICULATION_HINT,
    r"[^(]‸[a-z]{3,}:": "a field goes before the list, as in line(swing:2/3 [...])",
    r"‸[A-G][#b]?(?:(?:m|maj|min|dim|aug|sus|add)[0-9]*\b|/[A-G])": "a chord symbol goes in quotes",
    r"‸'[a-g][#b]?(?:m|dim|aug|sus)\w*'": "a chord symbol starts with a capital",
    r"\*‸/": "comments do not nest",
    r"‸//|(?:^|\s)‸#\s": "a comment starts with %",
    r"[a-z]\s+\(‸\w+:": "no space goes before the (",
    r"[( ][a-z]+\s*‸=": "a field is written with a colon, as in factor:2.0",
    r"\|\s*‸\]": "bar lines belong in line([...])",
    r"‸[a-z]{4,}\s*\[": "its arguments go in parentheses, right after it",
    r"‸[a-g][0-9]#": "a sharp comes before the octave, as in a#4",
    r"‸[A-G][#b]?[0-9]?\b": "notes are in lower case, and chord symbols in quotes",
    r"\b(?:name|text|lyric|marker|key):‸[A-Z]": "text goes in quotes",
    r"‸in\b": "is the 'local' before it missing or misspelt?",
}
_MOST_BEFORE, _MOST_AFTER = 100, 20
# What people call a field: (a field of the words where it is tried, what to write instead)
FIELD_HINTS = {
    "title": ("tempo", "name:"),
    "bpm": ("tempo", "tempo:"),
    "time": ("tempo", "meter:"),
    "program": ("tempo", "instrument:"),
    "transpose": ("tempo", "transpose(semitones:N [...]) around the notes"),
    "anacrusis": ("upbeat", "upbeat:"),
    "dynamic": ("tempo", "dynamic(p) among the notes"),
    "lyrics": ("unit", "lyrics('...') after the notes"),
    "gain": ("level", "level:"),
    "times": ("amount", "amount:"),
    "duration": ("bars", "rest*2 for beats, or rest(bars:2)"),
}
# What people write among notes, and what to write instead.
WORD_HINTS = {
    **{name: f"dynamic({name})" for name in DYNAMICS if name != "f"},
    **dict.fromkeys(["decresc", "decrescendo", "diminuendo"], "dim"),
    **dict.fromkeys(["rall", "rallentando", "ritard", "ritardando"], "rit"),
    **dict.fromkeys(["r", "z"], "rest"),
    **{name: f"a mark, as in c4{mark}" for mark, name in ARTICULATIONS.items()},
    "crescendo": "cresc",
    "accelerando": "accel",
    "a_tempo": "set(tempo:N)",
    "ped": "pedal",
    "fermata": "fermata(c4*2)",
    "grace": "grace([d5 e5])",
    "x": "x4 after an item, with no space",
    "ramp": "it between two values of a lane",
}


def hint_at(place: Place) -> str:
    """Advice for a mistake that begins at `place`."""
    text, start = place.source.text, place.start
    marked = f"{text[max(0, start - _MOST_BEFORE) : start]}‸{text[start : start + _MOST_AFTER]}"
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, marked))
    return next((f" ({hint})" for hint in hints), "")

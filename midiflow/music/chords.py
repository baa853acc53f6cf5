"""Chord symbols, such as `Am7` and `C/G`: their tones, and their kind as MusicXML names it."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from midiflow.errors import MidiflowError, quoted
from midiflow.music.pitch import Pitch, fifths_name, find_pitch, pitch_near
from midiflow.music.typography import plain_signs

NO_CHORD = "N.C."
# Voicings lie in the octave from g3, which has middle C in its middle.
_LOWEST_KEY = 55

# A degree and its sharps (or flats), counted from the scale of a dominant chord: 7 is minor.
Tone = tuple[int, int]
_FIFTHS_OF_DEGREE = (0, 2, 4, -1, 1, 3, -2)

# suffix: (MusicXML's kind, its tones above the root)
_KINDS = {
    "": ("major", "3 5"),
    "m": ("minor", "b3 5"),
    "aug": ("augmented", "3 #5"),
    "dim": ("diminished", "b3 b5"),
    "sus2": ("suspended-second", "2 5"),
    "sus4": ("suspended-fourth", "4 5"),
    "5": ("power", "5"),
    "6": ("major-sixth", "3 5 6"),
    "m6": ("minor-sixth", "b3 5 6"),
    "7": ("dominant", "3 5 7"),
    "maj7": ("major-seventh", "3 5 #7"),
    "m7": ("minor-seventh", "b3 5 7"),
    "dim7": ("diminished-seventh", "b3 b5 b7"),
    "aug7": ("augmented-seventh", "3 #5 7"),
    "m7b5": ("half-diminished", "b3 b5 7"),
    "m(maj7)": ("major-minor", "b3 5 #7"),
    "9": ("dominant-ninth", "3 5 7 9"),
    "maj9": ("major-ninth", "3 5 #7 9"),
    "m9": ("minor-ninth", "b3 5 7 9"),
    "11": ("dominant-11th", "3 5 7 9 11"),
    "maj11": ("major-11th", "3 5 #7 9 11"),
    "m11": ("minor-11th", "b3 5 7 9 11"),
    "13": ("dominant-13th", "3 5 7 9 11 13"),
    "maj13": ("major-13th", "3 5 #7 9 11 13"),
    "m13": ("minor-13th", "b3 5 7 9 11 13"),
}
SUFFIX_OF_KIND = {kind: suffix for suffix, (kind, _) in _KINDS.items()}

_NOTE = r"[A-G][#b]{0,2}"
_MAJOR = r"[Mm]aj(?:or)?|MAJ?|[Mm]a(?!dd|lt|ug)|M|[Δ∆△^]"
_CHANGE = re.compile(
    r"(?P<sus>sus[24]?)|(?P<alt>alt)|(?P<aug>aug|\+(?![0-9]))"
    r"|(?P<verb>add|no|omit|)(?P<sign>[b#+-]?)(?P<degree>1[13]|[1-79])"
)
_SYMBOL = re.compile(
    rf"""(?P<root>{_NOTE}) (?P<suffix>\s?
    (?: (?P<m>min(?:or)?|mi|m(?!a(?!dd|lt|ug))|-) | (?P<dim>dim|[°º]|o(?!mit))
      | (?P<aug>aug|\+) | (?P<half>[øØ]) )?
    (?P<major>[(/]?(?:{_MAJOR}))? (?P<number>6/?9|1[13]|[245679])?
    (?P<changes>.*?)) (?:/(?P<bass>[A-Ga-g][#b]{{0,2}}))?""",
    re.VERBOSE,
)


class Degree(NamedTuple):
    """How a chord differs from its kind, as in MusicXML's `degree`."""

    value: int
    alter: int
    type: Literal["add", "alter", "subtract"]


class Harmony(NamedTuple):
    """What a chord symbol says. `root` and `bass` are places on the line of fifths.

    >>> harmony = parse_chord("Bb7#9/F")
    >>> harmony.kind, harmony.degrees
    ('dominant', (Degree(value=9, alter=1, type='add'),))
    >>> str(harmony.transposed(2)), [str(pitch) for pitch in parse_chord("Am7/G").pitches()]
    ('C7#9/G', ['g2', 'g3', 'a3', 'c4', 'e4'])
    """

    root: int
    suffix: str  # as it was written
    bass: int | None
    kind: str
    tones: frozenset[Tone]

    def __str__(self) -> str:
        return _text(self.root, self.suffix, self.bass)

    @property
    def degrees(self) -> tuple[Degree, ...]:
        usual = _tones(SUFFIX_OF_KIND[self.kind])
        missing, degrees = dict(usual - self.tones), list[Degree]()
        for degree, sharps in sorted(self.tones - usual):
            if degree in missing:
                degrees.append(Degree(degree, sharps - missing.pop(degree), "alter"))
            else:
                degrees.append(Degree(degree, sharps, "add"))
        return (*degrees, *(Degree(degree, 0, "subtract") for degree in sorted(missing)))

    def transposed(self, fifths: int) -> "Harmony":
        """The chord so many steps further along the line of fifths."""
        bass = None if self.bass is None else self.bass + fifths
        return self._replace(root=self.root + fifths, bass=bass)

    def pitches(self) -> list[Pitch]:
        """A close voicing around middle C, from the bottom, over the bass if one is named."""
        tones = set(self.tones)
        if (3, 0) in tones and "11" not in self.suffix:
            tones.discard((11, 0))  # a thirteenth leaves it out, for it clashes with the third
        elif (11, 0) in tones and self.kind == "dominant-11th":
            tones.discard((3, 0))
        places = {self.root + _FIFTHS_OF_DEGREE[(n - 1) % 7] + 7 * sharps for n, sharps in tones}
        voiced = sorted({(pitch := _from(_LOWEST_KEY, n)).key: pitch for n in places}.values())
        return voiced if self.bass is None else [_from(_LOWEST_KEY - 12, self.bass), *voiced]


@lru_cache(maxsize=1024)
def parse_chord(text: str) -> Harmony | None:
    """The harmony of a chord symbol, or None for `N.C.`. The inverse of `chord_text`."""
    if text.replace(".", "").replace(" ", "") == "NC":
        return None
    found = _SYMBOL.fullmatch(plain_signs(text).strip()) if len(text) < 60 else None
    changes = re.sub(r"[(),\s]|/(?=.)", "", found["changes"]) if found else ""
    if not found or _CHANGE.sub("", changes):
        raise MidiflowError(
            f"unknown chord symbol {quoted(text)} (such as 'C', 'F#m7', 'Bb7sus4', 'C/G' or 'N.C.')"
        )
    tones = _stacked(found)
    kind = _nearest_kind(tones)
    for change in _CHANGE.finditer(changes):
        tones = _changed(tones, change)
    if "sus" in changes or tones == _tones("m7b5") or tones == _tones("aug7"):
        kind = _nearest_kind({tone for tone in tones if "sus" not in changes or tone[0] < 6})
    bass = _fifths(found["bass"]) if found["bass"] else None
    return Harmony(_fifths(found["root"]), found["suffix"], bass, kind, frozenset(tones))


def chord_text(
    root: int, kind: str, degrees: Iterable[Degree] = (), bass: int | None = None
) -> str:
    """The symbol of a harmony as MusicXML gives it. The inverse of `parse_chord`.

    >>> chord_text(-2, "dominant", [Degree(9, -1, "add")], bass=2)
    'Bb7(b9)/D'
    """
    suffix, changes = SUFFIX_OF_KIND[kind], []
    usual = dict(_tones(suffix))
    for value, alter, how in degrees:
        sharps = alter + (usual.get(value, 0) if how == "alter" else 0)
        sign = "#" if sharps > 0 else "b" if sharps else ""
        if how == "subtract":
            changes.append(f"no{value}")
        elif suffix.startswith("sus") and (value, sharps) == (7, 0):
            suffix = f"7{suffix}"
        elif how == "alter" and not sign:
            changes += [f"no{value}", f"add{value}"]
        else:
            is_plain = sign and (how == "alter" or (value > 7 and value not in usual))
            changes.append(f"{'' if is_plain else 'add'}{sign}{value}")
    return _text(root, suffix + (f"({','.join(changes)})" if changes else ""), bass)


def _text(root: int, suffix: str, bass: int | None) -> str:
    below = "" if bass is None else f"/{fifths_name(bass).capitalize()}"
    return fifths_name(root).capitalize() + suffix + below


def _fifths(name: str) -> int:
    return (find_pitch(name.lower()) or pitch_near(0)).fifths


def _from(lowest: int, fifths: int) -> Pitch:
    return Pitch(lowest + (7 * fifths - lowest) % 12, fifths)


def _tones(suffix: str) -> set[Tone]:
    names = ["1", *_KINDS[suffix][1].split()]
    return {(int(name.lstrip("#b")), name.count("#") - name.count("b")) for name in names}


def _nearest_kind(tones: set[Tone]) -> str:
    """The fullest kind that the tones hold."""
    held = [suffix for suffix in _KINDS if _tones(suffix) <= tones]
    return _KINDS[max(held, key=lambda suffix: len(_tones(suffix)), default="")][0]


def _stacked(found: re.Match[str]) -> set[Tone]:
    """The tones that a symbol's quality and number ask for."""
    triad = next((name for name in ("m", "dim", "aug") if found[name]), "")
    implies_seventh = found["half"] or (found["major"] or "x")[-1] in "Δ∆△^"
    number = found["number"] or ("7" if implies_seventh else "")
    tones = _tones("dim" if found["half"] else triad)
    if number in ("4", "5"):
        return _tones("sus4" if number == "4" else "5") if not triad else tones | {(int(number), 0)}
    if number in ("", "2", "6", "69", "6/9"):
        return tones | {(int(digit), 0) for digit in number if digit != "/"}
    seventh = 1 if found["major"] else -1 if triad == "dim" else 0
    return tones | {(7, seventh)} | {(degree, 0) for degree in range(9, int(number) + 1, 2)}


def _changed(tones: set[Tone], change: re.Match[str]) -> set[Tone]:
    def without(*degrees: int) -> set[Tone]:
        return {tone for tone in tones if tone[0] not in degrees}

    if change["sus"]:
        return without(3) | {(2 if change["sus"] == "sus2" else 4, 0)}
    if change["alt"]:
        return without(5, 7, 9) | {(5, 1), (7, 0), (9, 1)}
    if change["aug"]:
        return without(5) | {(5, 1)}
    degree, sign = int(change["degree"]), change["sign"]
    if change["verb"] in ("no", "omit"):
        return without(degree)
    tone = degree, 0 if not sign else 1 if sign in "#+" else -1
    if change["verb"]:
        return tones | {tone}
    # A chord may have both b9 and #9, but only one third or seventh.
    return (without(degree) if degree in (3, 7) else tones - {(degree, 0)}) | {tone}

"""Which of a song's phrases get a name, and which name."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import dropwhile, filterfalse
from statistics import median
from string import digits
from typing import NamedTuple

from midiflow.decompile.cells import MainVoice
from midiflow.decompile.figures import BarItem
from midiflow.decompile.outline import ScoreOutline
from midiflow.decompile.phrases import LONGEST_RIFF, Phrase, PhraseSearch
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Player
from midiflow.notation.parts import TWO_HANDED

# A reader can keep so many names in mind, or one for each player of a larger band.
_MOST_NAMES = 8
_SECTION_WEIGHT = 2  # the name of a section tells more than that of a riff
_FEWEST_DOUBLED = 4  # different bars; a shorter part is as quickly read again
_LONGEST_WORD = 14
_BASS_KEY = 48  # c3: a line that lies mostly below it is the bass, whatever plays it
_FAMILIES = ("guitar", "bass", "lead", "pad", "string", "strings", "choir", "voice", "brass")
_MANY_INSTRUMENTS = 3
_HANDS_APART = 7  # semitones, at least, between the middles of two tracks that are two hands
_HAND = "right|left|rh|lh|upper|lower|up|down|treble"
# Words in a track's name that say nothing of its music. Sequencers have "track" in many languages.
_FILLER = re.compile(
    "track|trk|spar|spor|spur|piste|pista|traccia|staff|part|midi|out|ch|chan|channel|sequence"
    "|untitled|one|two|three|four",
    re.IGNORECASE,
)


class Named(NamedTuple):
    """A name for some bars, and where each voice that has them plays them."""

    name: str
    uses: list[tuple[MainVoice, Phrase]]


def doublings(
    players: Sequence[Player], voices: Sequence[Sequence[MainVoice]]
) -> dict[str, list[MainVoice]]:
    """Tracks that play the same throughout, by the name of the first. The song's first has none."""
    alike = defaultdict[object, list[int]](list)
    for number, (main, *others) in enumerate(voices):
        if number and not others and len(set(main.staff_bars)) > _FEWEST_DOUBLED:
            alike[tuple(main.staff_bars)].append(number)
    groups = [numbers for numbers in alike.values() if numbers[1:]]
    words, named = _player_words(players, voices) if groups else [], dict[str, list[MainVoice]]()
    for numbers in groups:
        named[_unused(f"{words[numbers[0]] or 'Drum'}Part", named)] = [
            voices[n][0] for n in numbers
        ]
    return named


def named_phrases(
    players: Sequence[Player],
    voices: Sequence[Sequence[MainVoice]],
    outline: ScoreOutline,
    doubled: Container[MainVoice],
) -> Iterator[Named]:
    """The few that save the most, in the order in which they are heard. Tracks may share them."""
    found: dict[object, Named] = {}
    for player, mains, word in zip(players, voices, _player_words(players, voices), strict=True):
        for main in filterfalse(doubled.__contains__, mains):
            for phrase in PhraseSearch(main, outline).phrases():
                first, *later = main.staff_bars[phrase.starts[0] : phrase.starts[0] + phrase.length]
                name = _name(phrase, word, player, main, mains)
                found.setdefault((first.figures, *later), Named(name, [])).uses.append(
                    (main, phrase)
                )
    every = list(found.values())
    best = sorted(range(len(every)), key=lambda number: -_worth(every[number]))
    chosen = [every[number] for number in sorted(best[: max(_MOST_NAMES, len(players))])]
    taken = set[str]()
    for name, uses in sorted(chosen, key=_first_heard):
        taken.add(name := _unused(name, taken))
        yield Named(name, sorted(uses, key=lambda use: use[1].starts[0]))


def _first_heard(named: Named) -> int:
    return min(phrase.starts[0] for _, phrase in named.uses)


def _worth(named: Named) -> int:
    return sum(one.saving * (_SECTION_WEIGHT if one.section else 1) for _, one in named.uses)


def _unused(name: str, taken: Container[str]) -> str:
    name = name if name[0].isalpha() else f"Part{name}"
    unused, number = name, 1
    while unused in taken:
        number += 1
        unused = f"{name}_{number}" if name[-1].isdigit() else f"{name}{number}"
    return unused


def _name(
    phrase: Phrase, word: str, player: Player, main: MainVoice, mains: Sequence[MainVoice]
) -> str:
    """Such as BassRiff, PianoLeftA, Cymbals or GrooveChorus."""
    section = _as_word(phrase.section)
    if player.drums:
        is_cymbals = mains[1:] and main is mains[0]  # as on a drum staff, they are the top voice
        return word + ("Cymbals" if is_cymbals else "Groove") + section
    has_hands = mains[0].staff != mains[-1].staff
    if has_hands and not re.search(f"(?:{_HAND.title()})(?![a-z])", word):
        word += "Right" if main.staff == 1 else "Left"
    word += "" if main.leads_staff else "Inner"
    return word + (section or ("Riff" if phrase.length <= LONGEST_RIFF else "Theme"))


def _player_words(players: Sequence[Player], voices: Sequence[Sequence[MainVoice]]) -> list[str]:
    """What each player's phrases are named after: the track, or else the instrument or hand."""
    if len(players) == 1:
        return [""]
    names = [_telling(player.name) for player in players]
    counts, kinds = Counter(names), Counter(player.drums for player in players)
    # "Take 1", "Take 2" and "Take 3" say nothing if they are on three instruments.
    stems = [name.rstrip(digits) for name in names]
    programs = Counter(
        stem for stem, _ in set(zip(stems, (p.program for p in players), strict=True))
    )
    words, keyboards = list(names), defaultdict[int, dict[int, float]](dict)
    for number, (name, player, mains) in enumerate(zip(names, players, voices, strict=True)):
        is_named = name and counts[name] == 1 and programs[stems[number]] < _MANY_INSTRUMENTS
        if player.drums:
            words[number] = name if is_named and kinds[True] > 1 else ""
        elif not is_named:
            height, program = _height(mains), player.program or 0
            words[number] = "Bass" if height < _BASS_KEY and not mains[1:] else _family(program)
            if program in TWO_HANDED and mains[-1].staff == 1:
                keyboards[program][number] = height
    for program, heights in keyboards.items():
        if len(heights) == 2 and max(heights.values()) - min(heights.values()) >= _HANDS_APART:
            left, right = sorted(heights, key=heights.__getitem__)
            words[left], words[right] = (_family(program) + hand for hand in ("Left", "Right"))
    return words


def _telling(name: str) -> str:
    """What a track's name tells of its player, as a word.

    >>> _telling("Spår 1"), _telling("down:"), _telling("03 Synth Bass (MIDI)")
    ('', '', 'SynthBass')
    """
    parts = dict.fromkeys(re.findall("[A-Za-z]+|[0-9]+", _plain(name).split("(")[0]))
    word = _as_word(" ".join(dropwhile(str.isdigit, filterfalse(_FILLER.fullmatch, parts))))
    return "" if re.fullmatch(f"(?:{_HAND})?[0-9]*", word, re.IGNORECASE) else word


def _height(mains: Sequence[MainVoice]) -> float:
    """The middle key of a player's bars."""
    figures = {one for main in mains for p in main.playing for one in main.staff_bars[p].figures}
    items = [item for figure in figures for item in figure.items if isinstance(item, BarItem)]
    return median([pitch.key for item in items for pitch in item.pitches] or [_BASS_KEY])


def _family(program: int) -> str:
    words = [word for word in PROGRAMS[program].split("_") if not word.isdigit()]
    return next((word for word in words if word in _FAMILIES), words[-1]).capitalize()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _as_word(text: str) -> str:
    """The first words of a text, as part of a name.

    >>> _as_word("flûte 2 (solo, muted)")
    'Flute2Solo'
    """
    word = ""
    for part in re.findall(r"[A-Za-z0-9]+", _plain(text)):
        if word and len(word + part) > _LONGEST_WORD:
            break
        word += part[0].upper() + (part[1:].lower() if part.isupper() else part[1:])
    return word[:_LONGEST_WORD]

"""Which of a song's phrases get a name, and which name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from midiflow.decompile.cells import MainVoice
from midiflow.decompile.figures import Item
from midiflow.decompile.outline import Outline
from midiflow.decompile.phrases import LONGEST_RIFF, Phrase, PhraseSearch
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Player

# A reader can keep so many names in mind, or one for each player of a larger band.
_MOST_NAMES = 8
_SECTION_WEIGHT = 2  # the name of a section tells more than that of a riff
_LONGEST_WORD = 14
_BASS_KEY = 48  # c3: a line that lies mostly below it is the bass, whatever plays it
_FAMILIES = ("guitar", "bass", "lead", "pad", "string", "strings", "choir", "voice", "brass")


class Named(NamedTuple):
    """A name for some bars, and where each voice that has them plays them."""

    name: str
    uses: list[tuple[MainVoice, Phrase]]


def named_phrases(
    players: Sequence[Player], voices: Sequence[Sequence[MainVoice]], outline: Outline
) -> Iterator[Named]:
    """The few that save the most, in the order in which they are heard. Doublings share them."""
    found: dict[object, Named] = {}
    for player, mains, word in zip(players, voices, _player_words(players, voices), strict=True):
        for main in mains:
            for phrase in PhraseSearch(main, outline).phrases():
                first, *later = main.cells[phrase.starts[0] : phrase.starts[0] + phrase.length]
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


def _unused(name: str, taken: set[str]) -> str:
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
    hand = "" if mains[0].staff == mains[-1].staff else "Right" if main.staff == 1 else "Left"
    return word + hand + (section or ("Riff" if phrase.length <= LONGEST_RIFF else "Theme"))


def _player_words(players: Sequence[Player], voices: Sequence[Sequence[MainVoice]]) -> list[str]:
    """What each player's phrases are named after: the track, or else the instrument."""
    words = [_as_word(player.name.lstrip("0123456789")) for player in players]
    counts, kinds = Counter(words), Counter(player.drums for player in players)
    for number, (word, player) in enumerate(zip(words, players, strict=True)):
        if len(players) == 1 or (player.drums and kinds[True] == 1):
            words[number] = ""
        elif counts[word] > 1 or not re.match("(?!Track|Staff)[A-Z]", word):
            words[number] = "" if player.drums else _family(player, voices[number])
    return words


def _family(player: Player, mains: Sequence[MainVoice]) -> str:
    figures = {one for main in mains for p in main.playing for one in main.cells[p].figures}
    items = [item for figure in figures for item in figure.items if isinstance(item, Item)]
    keys = [pitch.key for item in items for pitch in item.pitches]
    if keys and len(mains) == 1 and median(keys) < _BASS_KEY:
        return "Bass"
    words = [word for word in PROGRAMS[player.program or 0].split("_") if not word.isdigit()]
    return next((word for word in words if word in _FAMILIES), words[-1]).capitalize()


def _as_word(text: str) -> str:
    """The first words of a text, as part of a name.

    >>> _as_word("flûte 2 (solo, muted)")
    'Flute2Solo'
    """
    word = ""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    for part in re.findall(r"[A-Za-z0-9]+", plain):
        if word and len(word + part) > _LONGEST_WORD:
            break
        word += part[0].upper() + (part[1:].lower() if part.isupper() else part[1:])
    return word[:_LONGEST_WORD]

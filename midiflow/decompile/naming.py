"""Which of a song's phrases get a name, and which name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from midiflow.decompile.cells import MainVoice
from midiflow.decompile.outline import Outline
from midiflow.decompile.phrases import LONGEST_RIFF, Phrase, PhraseSearch
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Player

# A reader can keep so many names in mind, or one for each player of a larger band.
_MOST_NAMES = 8
_SECTION_WEIGHT = 2  # the name of a section tells more than that of a riff
_LONGEST_WORD = 14
_FAMILIES = ("guitar", "bass", "lead", "pad", "string", "strings", "choir", "voice", "brass")


def named_phrases(
    players: Sequence[Player], voices: Sequence[Sequence[MainVoice]], outline: Outline
) -> Iterator[tuple[MainVoice, str, Phrase]]:
    """The few that save the most, in the order in which they are heard."""
    words = _player_words(players)
    found = [
        (phrase, main, word + _hand(main, mains) + _kind(phrase, player))
        for player, mains, word in zip(players, voices, words, strict=True)
        for main in mains
        for phrase in PhraseSearch(main, outline).phrases()
    ]
    found.sort(key=lambda one: -one[0].saving * (_SECTION_WEIGHT if one[0].section else 1))
    chosen, taken = found[: max(_MOST_NAMES, len(players))], set[str]()
    for phrase, main, name in sorted(chosen, key=lambda one: one[0].starts[0]):
        taken.add(name := _unused(name, taken))
        yield main, name, phrase


def _unused(name: str, taken: set[str]) -> str:
    name = name if name[0].isalpha() else f"Part{name}"
    unused, number = name, 1
    while unused in taken:
        number += 1
        unused = f"{name}_{number}" if name[-1].isdigit() else f"{name}{number}"
    return unused


def _kind(phrase: Phrase, player: Player) -> str:
    riff = "Beat" if player.drums else "Riff" if phrase.length <= LONGEST_RIFF else "Theme"
    return _as_word(phrase.section) or riff


def _hand(main: MainVoice, mains: Sequence[MainVoice]) -> str:
    return "" if mains[0].staff == mains[-1].staff else "Right" if main.staff == 1 else "Left"


def _player_words(players: Sequence[Player]) -> list[str]:
    """What each player's phrases are named after: the track, or else the instrument."""
    if len(players) == 1:
        return [""]
    words = [_as_word(player.name.lstrip("0123456789")) for player in players]
    counts = Counter(words)
    return [
        word if counts[word] == 1 and re.match("(?!Track|Staff)[A-Z]", word) else _family(player)
        for word, player in zip(words, players, strict=True)
    ]


def _family(player: Player) -> str:
    words = [word for word in PROGRAMS[player.program or 0].split("_") if not word.isdigit()]
    family = next((word for word in words if word in _FAMILIES), words[-1])
    return "Drum" if player.drums else family.capitalize()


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

"""The parts of a printed score: their names, and which players share a grand staff."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from attrs import evolve

from midiflow.music.bars import bar_length
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Bar, Notation, Player, PlayerBar

TWO_HANDED = {*range(9), *range(16, 22), 46}  # programs: pianos, organs, the accordion and the harp
_HAND = re.compile(
    r"(?<![a-z])(?:right|left|[rl]\.?h|upper|lower|up|down|treble|bass|one|two|hand|rechts|links"
    r"|droite|gauche|main|staff|track)(?![a-z])\.?",
    re.IGNORECASE,
)
_LILYPOND = re.compile(r"(?P<staff>[\w\\]*):(?P<voice>[\w\\]*)")
_MADE_UP = re.compile(r"uniqueContext\d+|\\new|Staff$|^\d+$")
_USUAL_NAMES = {
    "acoustic_grand_piano": "Piano",
    "bright_acoustic_piano": "Piano",
    "acoustic_guitar_nylon": "Guitar",
    "acoustic_guitar_steel": "Guitar",
    "electric_bass_finger": "Electric Bass",
    "electric_bass_pick": "Electric Bass",
    "orchestral_harp": "Harp",
    "string_ensemble_1": "Strings",
    "string_ensemble_2": "Strings",
    "choir_aahs": "Choir",
    "voice_oohs": "Voice",
}
_ABOVE_LEFT_HAND, _LEAST_APART = 62, 5  # a key; and semitones between the hands' middles


class PrintedPart(NamedTuple):
    """A name at the left of the page, and its staves: each a player's index and their staff."""

    name: str
    staves: tuple[tuple[int, int], ...]


def printed_parts(players: Sequence[Player]) -> list[PrintedPart]:
    """A part for each player, but one for the two hands of a keyboard."""
    parts: list[PrintedPart] = []
    for number, player in enumerate(players):
        if number and len(parts[-1].staves) == 1 and _are_hands(players, number - 1, number):
            hands = sorted((number - 1, number), key=lambda hand: -_middle(players[hand]))
            name = _without_hand(_given_name(player)) or instrument_name(player.program or 0)
            parts[-1] = PrintedPart(name, tuple((hand, 1) for hand in hands))
        else:
            used = (voice.staff for bar in player.bars for voice in bar.voices)
            staves = range(1, max(player.staves, max(used, default=1)) + 1)
            parts.append(PrintedPart(_name(player), tuple((number, staff) for staff in staves)))
    return parts


def home_staves(bars: Iterable[PlayerBar]) -> dict[int, int]:
    """For each voice, the staff on which it has the most bars."""
    counts = Counter((voice, staff) for bar in bars for voice, staff, _ in bar.voices)
    return dict(place for place, _ in reversed(counts.most_common()))


def with_a_bar(notation: Notation) -> Notation:
    """A printed score has at least one part, and a bar's rest in it."""
    bars = notation.bars or (Bar(bar_length(4, 4)),)
    silence = (PlayerBar(),) * len(bars)
    players = [evolve(one, bars=one.bars or silence) for one in notation.players]
    return evolve(notation, bars=bars, players=tuple(players or [Player(bars=silence)]))


def instrument_name(program: int) -> str:
    """What a score calls a General MIDI program.

    >>> instrument_name(0), instrument_name(60)
    ('Piano', 'French Horn')
    """
    name = PROGRAMS[program]
    return _USUAL_NAMES.get(name) or name.replace("_", " ").title()


def _name(player: Player) -> str:
    if name := _given_name(player):
        return name
    if player.drums:
        return "Drums"
    if player.staves == 1 and not player.program and _sings(player):
        return "Voice"
    return "" if player.program is None else instrument_name(player.program)


def _given_name(player: Player) -> str:
    """LilyPond names a track 'staff:voice', with made-up names where the author gave none."""
    found = _LILYPOND.fullmatch(player.name)
    if not found:
        return player.name.strip()
    names = (_MADE_UP.sub("", name) for name in (found["voice"], found["staff"]))
    return next(filter(None, names), "")


def _are_hands(players: Sequence[Player], first: int, second: int) -> bool:
    """Whether two are the only ones of their keyboard and name, one high and one low."""
    one, other = players[first], players[second]
    if (one.program or 0) not in TWO_HANDED or one.staves + other.staves > 2 or one.drums:
        return False
    alike = [
        n
        for n, player in enumerate(players)
        if _identity(player) == _identity(one) and not _sings(player)
    ]
    if alike != [first, second] or (one.program is None and not _HAND.search(one.name)):
        return False
    low, high = sorted(map(_middle, (one, other)))
    is_named = one.name != other.name and bool(_HAND.search(one.name) and _HAND.search(other.name))
    return low > 0 and (is_named or (low < _ABOVE_LEFT_HAND and high - low >= _LEAST_APART))


def _identity(player: Player) -> tuple[object, ...]:
    return (
        player.program,
        player.drums,
        player.transposition,
        _without_hand(_given_name(player)).lower(),
    )


def _without_hand(name: str) -> str:
    return _HAND.sub("", name).strip(" \t:,.-_()[]0123456789")


def _middle(player: Player) -> float:
    return median([head.pitch.key for entry in player.entries() for head in entry.heads] or [0])


def _sings(player: Player) -> bool:
    return any(entry.syllables for entry in player.entries())

"""Voices, to the players and staves that `%%score` makes of them."""

import re
from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve

from midiflow.notation.model import Player, PlayerBar

Staves = list[list[str]]  # the voices on each of a player's staves
_SIGN = re.compile(r"[(){}]|[^\s(){}\[\]|*]+")


def grouped(voices: Mapping[str, Player], score: str) -> list[Player]:
    """Voices in `( )` share a staff and those in `{ }` a player, unless they differ in sound."""
    players, left = [], dict(voices)
    for staves in _layout(score):
        found = [[left.pop(name) for name in staff if name in left] for staff in staves]
        players += _players([staff for staff in found if staff])
    return [*players, *(_merged([[voice]]) for voice in left.values())]


def _layout(score: str) -> Iterator[Staves]:
    staves: Staves = []
    is_braced = is_shared = False
    for sign in _SIGN.findall(score):
        if sign in "{}":
            is_braced = sign == "{"
        elif sign in "()":
            is_shared = sign == "("
            staves += [[]] if is_shared else []
        elif is_shared:
            staves[-1].append(sign)
        else:
            staves.append([sign])
        if not is_braced and not is_shared:
            yield staves
            staves = []
    yield staves


def _players(staves: Sequence[Sequence[Player]]) -> list[Player]:
    voices = [voice for staff in staves for voice in staff]
    programs = {voice.program for voice in voices} - {None}
    is_one_sound = len(programs) < 2 and len({(v.drums, v.transposition) for v in voices}) == 1
    names = {next((voice.name for voice in staff if voice.name), "") for staff in staves} - {""}
    if is_one_sound and len(names) < 2:
        return [_merged(staves)]
    if len(staves) > 1:
        return [player for staff in staves for player in _players([staff])]
    return [_merged([[voice]]) for voice in voices]


def _merged(staves: Sequence[Sequence[Player]]) -> Player:
    placed = [(number, voice) for number, staff in enumerate(staves, 1) for voice in staff]
    first = placed[0][1]
    if len(placed) == 1:
        return first
    bars, layers = [PlayerBar()] * len(first.bars), 0
    for staff, voice in placed:
        bars = [_joined(*pair, staff, layers) for pair in zip(bars, voice.bars, strict=True)]
        layers += max((one.voice for bar in voice.bars for one in bar.voices), default=0)
    name = ", ".join(dict.fromkeys(voice.name for _, voice in placed if voice.name))
    program = next((voice.program for _, voice in placed if voice.program is not None), None)
    return evolve(first, bars=tuple(bars), name=name, program=program, staves=len(staves))


def _joined(bar: PlayerBar, other: PlayerBar, staff: int, layers: int) -> PlayerBar:
    """What several voices say at one time is said once."""
    voices = (one._replace(voice=one.voice + layers, staff=staff) for one in other.voices)
    said = {one[:3] for one in bar.directions if one.kind != "clef"}
    directions = [one._replace(staff=staff) for one in other.directions if one[:3] not in said]
    in_order = sorted(dict.fromkeys([*bar.directions, *directions]), key=lambda one: one.at)
    return PlayerBar((*bar.voices, *voices), tuple(in_order))

"""The voices that a written tune has: whose they are, on which staff, and in which clefs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

from attrs import evolve, frozen

from midiflow.errors import notify
from midiflow.music.pitch import Pitch, spelled
from midiflow.notation.accidentals import staff_step
from midiflow.notation.clefs import CLEFS, clefs_of
from midiflow.notation.drum_staff import drum_note
from midiflow.notation.model import Notation, Player
from midiflow.notation.parts import home_staves, printed_parts
from midiflow.notation.repeats import playing_order
from midiflow.notation.ties import HeadPlace, find_ties

# What abc2midi can do: map these drums to other notes, and play so many voices.
_MAPPED_DRUMS = range(35, 82)
_MOST_VOICES = 30


@frozen
class AbcVoice:
    """An ABC voice. The first of a staff shows its rests and takes its directions."""

    number: int
    player: Player
    source: int  # the player's voice
    staff: int
    is_first: bool
    name: str
    clefs: Sequence[str]  # one for each bar
    ties: set[HeadPlace]


def fewest_voices(notation: Notation) -> tuple[list[AbcVoice], str]:
    """The voices, and the `%%score` that groups them."""
    voices, score = _voices_of(notation)
    if len(voices) > _MOST_VOICES:
        voices, score = _voices_of(_with_fewer_players(notation))
    if len(voices) > _MOST_VOICES:
        notify(f"the tune has {len(voices)} voices, and abc2midi plays only {_MOST_VOICES}")
    return voices, score


def _with_fewer_players(notation: Notation) -> Notation:
    """Players of one sound take turns on a staff, where they never play in the same bar."""
    players: list[Player] = []
    for player in notation.players:
        index = next((n for n, other in enumerate(players) if _can_share(player, other)), None)
        if index is None:
            players.append(player)
            continue
        pairs = zip(players[index].bars, player.bars, strict=True)
        bars = tuple(one if one.voices else other for one, other in pairs)
        players[index] = evolve(players[index], bars=bars)
    return evolve(notation, players=tuple(players))


def _can_share(one: Player, other: Player) -> bool:
    sounds = {(each.program, each.drums, each.transposition, each.staves) for each in (one, other)}
    pairs = zip(one.bars, other.bars, strict=True)
    return len(sounds) == 1 and not any(first.voices and second.voices for first, second in pairs)


def _voices_of(notation: Notation) -> tuple[list[AbcVoice], str]:
    voices, groups = list[AbcVoice](), []
    steps = set(pairwise(playing_order(notation.bars)))
    ties = [find_ties(player, steps).starts for player in notation.players]
    for part in printed_parts(notation.players):
        staves, name = [], part.name
        for hand, (index, staff) in enumerate(part.staves, 1):
            player = notation.players[index]
            clefs = _clefs(player, staff, min(hand, 2) if len(part.staves) > 1 else 0)
            first = len(voices) + 1
            for number, source in enumerate(_voices_on(player, staff) or [0], first):
                is_first = number == first
                voices.append(
                    AbcVoice(number, player, source, staff, is_first, name, clefs, ties[index])
                )
                name = ""
            numbers = " ".join(str(voice.number) for voice in voices[first - 1 :])
            staves.append(f"({numbers})" if len(voices) > first else numbers)
        groups.append(f"{{{' | '.join(staves)}}}" if len(staves) > 1 else staves[0])
    return voices, " ".join(groups)


def _voices_on(player: Player, staff: int) -> list[int]:
    """A voice that crosses between staves stays on the one where it mostly is."""
    return sorted(voice for voice, home in home_staves(player.bars).items() if home == staff)


def _clefs(player: Player, staff: int, hand: int) -> list[str]:
    """The author's or else fitting ones. Programs disagree about leaving a clef with an 8."""
    if player.drums:
        return ["perc"] * len(player.bars)
    clefs = list(_stated_clefs(player, staff))
    if not any(clefs):
        clefs = clefs_of(player, staff, hand)
    clefs = [clef if clef in CLEFS else "bass" if hand == 2 else "treble" for clef in clefs]
    if any(CLEFS[clef].octaves for clef in clefs):
        return [Counter(clefs).most_common(1)[0][0]] * len(clefs)
    return clefs


def _stated_clefs(player: Player, staff: int) -> Iterator[str]:
    clef = ""
    for bar in player.bars:
        changes = [one for one in bar.directions if one.kind == "clef" and one.staff == staff]
        yield next((str(one.value) for one in changes if not one.at), clef)
        clef = str(changes[-1].value) if changes else clef


def drum_places(players: Sequence[Player]) -> dict[int, Pitch]:
    """A line or space of its own for each drum: the usual one, or the nearest that is free."""
    entries = (entry for player in players if player.drums for entry in player.entries())
    uses = Counter(head.pitch.key for entry in entries for head in entry.heads)
    places: dict[int, Pitch] = {}
    taken = {key for key in uses if key not in _MAPPED_DRUMS}
    for key in (key for key, _ in uses.most_common() if key in _MAPPED_DRUMS):
        usual = staff_step(drum_note(key).place)
        steps = (usual + side * distance for distance in count() for side in (1, -1))
        nearby = (spelled("cdefgab"[step % 7], 0, step // 7) for step in steps)
        places[key] = next(place for place in nearby if place.key not in taken and place.key < 128)
        taken.add(places[key].key)
    return dict(sorted(places.items(), key=lambda drum: drum[1]))

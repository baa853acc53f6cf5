"""Edits of notation that leave its bars where they are. Each mirrors an edit of the song."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, compress

from attrs import evolve

from midiflow.edit.written_splice import USUAL_TEMPO
from midiflow.music.chords import parse_chord
from midiflow.music.pitch import Pitch, folded_key, interval_fifths
from midiflow.notation.model import Bar, Direction, Entry, Notation, Player, PlayerBar
from midiflow.song.song import Song


def transposed(notation: Notation, semitones: int, chosen: Sequence[bool]) -> Notation:
    """The chosen players moved. If that is all who have pitches, so are keys and chord symbols."""
    moves = [
        is_chosen and not p.drums for p, is_chosen in zip(notation.players, chosen, strict=True)
    ]
    is_whole = moves == [not player.drums for player in notation.players]
    bars = notation.bars
    if is_whole:
        bars = tuple(bar._replace(key=bar.key.transposed(semitones)) for bar in bars)
    fifths = [
        new.key.sharps - old.key.sharps if is_whole else interval_fifths(semitones)
        for old, new in zip(notation.bars, bars, strict=True)
    ]

    def moved(player: Player) -> Player:
        own = zip(player.bars, fifths, strict=True)
        return evolve(player, bars=tuple(_moved(b, semitones, n, is_whole) for b, n in own))

    players = (moved(p) if does else p for p, does in zip(notation.players, moves, strict=True))
    return evolve(notation, bars=bars, players=tuple(players))


def _moved(bar: PlayerBar, semitones: int, fifths: int, with_chords: bool) -> PlayerBar:
    def pitch(old: Pitch) -> Pitch:
        return old.moved(folded_key(old.key + semitones) - old.key, fifths)

    def entry(old: Entry) -> Entry:
        return old._replace(heads=tuple(one._replace(pitch=pitch(one.pitch)) for one in old.heads))

    def direction(old: Direction) -> Direction:
        chord = parse_chord(str(old.value)) if old.kind == "chord" and with_chords else None
        return old._replace(value=str(chord.transposed(fifths))) if chord else old

    return bar.with_entries(entry)._replace(directions=tuple(map(direction, bar.directions)))


def with_players(notation: Notation, kept: Sequence[bool]) -> Notation:
    """Only some players. Chord symbols are for them all."""
    players = list(compress(notation.players, kept))
    giver = next(filter(_has_chords, notation.players), None)
    if giver and players and not players[0].drums and not any(map(_has_chords, players)):
        bars = (
            own._replace(directions=tuple(sorted([*own.directions, *_chords(other)], key=_place)))
            for own, other in zip(players[0].bars, giver.bars, strict=True)
        )
        players[0] = evolve(players[0], bars=tuple(bars))
    return evolve(notation, players=tuple(players))


def _place(direction: Direction) -> Fraction:
    return direction.at


def _chords(bar: PlayerBar) -> list[Direction]:
    return [each._replace(staff=1) for each in bar.directions if each.kind == "chord"]


def _has_chords(player: Player) -> bool:
    return any(map(_chords, player.bars))


def with_program(
    notation: Notation, program: int, is_kit: bool, chosen: Sequence[bool]
) -> Notation:
    """The chosen players on another instrument, written at the pitch that sounds."""

    def changed(player: Player) -> Player:
        bars = tuple(
            bar._replace(directions=tuple(d for d in bar.directions if d.kind != "instrument"))
            for bar in player.bars
        )
        return evolve(player, bars=bars, program=program, transposition=(0, 0))

    players = (
        changed(player) if is_chosen and player.drums == is_kit else player
        for player, is_chosen in zip(notation.players, chosen, strict=True)
    )
    return evolve(notation, players=tuple(players))


def stretched(notation: Notation, factor: Fraction) -> Notation:
    """Every tempo slower by a factor."""

    def slower(direction: Direction) -> Direction:
        is_tempo = direction.kind == "tempo"
        return (
            direction._replace(value=Fraction(direction.value) / factor) if is_tempo else direction
        )

    bars = _with_tempo(notation.bars)
    return evolve(
        notation, bars=tuple(b._replace(directions=tuple(map(slower, b.directions))) for b in bars)
    )


def _with_tempo(bars: Sequence[Bar]) -> list[Bar]:
    """The bars with their opening tempo stated."""
    if not bars or any(each[:2] == USUAL_TEMPO[:2] for each in bars[0].directions):
        return list(bars)
    return [bars[0]._replace(directions=(USUAL_TEMPO, *bars[0].directions)), *bars[1:]]


def on_tracks_of(notation: Notation, song: Song) -> Notation:
    """A notation that was read, whose players are the last tracks of its song."""
    players = enumerate(notation.players, len(song.track_ends) - len(notation.players))
    return evolve(notation, players=tuple(evolve(one, track=track) for track, one in players))


def renumbered_tracks(notation: Notation, tracks: Sequence[int]) -> Notation:
    players = (evolve(one, track=tracks[one.track or 0]) for one in notation.players)
    return evolve(notation, players=tuple(players))


def with_same_players(notations: Sequence[Notation]) -> list[Notation]:
    """Each with the players of all. A player goes on in one of the same track and kind."""
    rosters, everyone = [], dict[tuple[object, ...], Player]()
    for notation in notations:
        roster, counts = dict[tuple[object, ...], Player](), Counter[object]()
        for player in notation.players:
            counts[kind := (player.track, player.drums, player.transposition)] += 1
            known = everyone.setdefault(role := (*kind, counts[kind]), player)
            everyone[role] = evolve(known, staves=max(known.staves, player.staves))
            roster[role] = player
        rosters.append(roster)
    roles = sorted(everyone, key=lambda role: everyone[role].track or 0)

    def playing(role: tuple[object, ...], own: Player | None, count: int) -> Player:
        if own is None:
            return evolve(everyone[role], bars=(PlayerBar(),) * count)
        return evolve(own, staves=everyone[role].staves)

    return [
        evolve(one, players=tuple(playing(role, own.get(role), len(one.bars)) for role in roles))
        for one, own in zip(notations, rosters, strict=True)
    ]


def with_credits_of(notation: Notation, sources: Sequence[Notation]) -> Notation:
    """The title of the first, and the composers and remarks of all."""
    composers = dict.fromkeys(one.composer for one in sources if one.composer)
    remarks = chain.from_iterable(dict.fromkeys(one.remarks for one in sources))
    title, composer = sources[0].title, ", ".join(composers)
    return evolve(notation, title=title, composer=composer, remarks=tuple(remarks))


def under_its_title(notation: Notation) -> Notation:
    """A piece that follows another: its title marks where it starts, as it does in the song."""
    first, *others = notation.bars
    section = "" if first.is_lettered else first.section
    names = dict.fromkeys(filter(None, (notation.title, section)))
    opening = first._replace(section=": ".join(names), is_lettered=False) if names else first
    return evolve(notation, bars=(opening, *others))


def at_bpm(notation: Notation, bpm: Fraction) -> Notation:
    """With this opening tempo, and the later ones in their ratio to it."""
    stated = (each for bar in notation.bars[:1] for each in bar.directions)
    opening = next((each for each in stated if each[:2] == USUAL_TEMPO[:2]), USUAL_TEMPO)
    return stretched(notation, Fraction(opening.value) / bpm)

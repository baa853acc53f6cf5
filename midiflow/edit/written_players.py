"""Edits of notation that change its players. Each mirrors an edit of the song."""

from collections.abc import Sequence
from fractions import Fraction

from attrs import evolve

from midiflow.music.chords import parse_chord
from midiflow.music.pitch import interval_fifths
from midiflow.notation.model import Direction, Entry, Notation, Player, PlayerBar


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
    def entry(old: Entry) -> Entry:
        heads = (head._replace(pitch=head.pitch.moved(semitones, fifths)) for head in old.heads)
        return old._replace(heads=tuple(heads))

    def direction(old: Direction) -> Direction:
        chord = parse_chord(str(old.value)) if old.kind == "chord" and with_chords else None
        return old._replace(value=str(chord.transposed(fifths))) if chord else old

    voices = tuple(v._replace(entries=tuple(map(entry, v.entries))) for v in bar.voices)
    return PlayerBar(voices, tuple(map(direction, bar.directions)))


def with_players(notation: Notation, kept: Sequence[bool], tracks: Sequence[int]) -> Notation:
    """Only some players; `tracks` gives each track's new number. Chord symbols are for them all."""
    players = [
        player if player.track is None else evolve(player, track=tracks[player.track])
        for player, is_kept in zip(notation.players, kept, strict=True)
        if is_kept
    ]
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

"""Notation, to the music of a score, with a warning of what a score cannot say."""

from collections import Counter
from collections.abc import Iterable, Sequence

from attrs import evolve

from midiflow.decompile.figures import BEAT, UNITS, BarItem, Figure
from midiflow.decompile.lists import ListWriter, swing_style
from midiflow.decompile.outline import Conductor, ScoreOutline, SettingList, instrument
from midiflow.decompile.phrases import doublings, named_phrases
from midiflow.decompile.voices import MainVoice, VoiceGrouper
from midiflow.errors import counted, warn
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.notation.model import Notation, Player
from midiflow.notation.numbering import is_meter_length
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.partition import Voice
from midiflow.score.style import PLAIN, Style


def decompile(notation: Notation, expand: bool = False) -> Arrangement:
    """A song with a track for each player. With `expand`, it has no repeats or names.

    >>> from fractions import Fraction
    >>> from midiflow.notation.model import Bar, PlayerBar
    >>> tacet = Player(bars=(PlayerBar(),) * 8, name="Oboe")
    >>> decompile(Notation(bars=(Bar(Fraction(4)),) * 8, players=(tacet,))).body[0].body[0]
    RestBars(bars=8)
    """
    if not notation.bars:
        tracks = [Track(settings=_heading(player)) for player in notation.players]
        return Arrangement(tracks, [("name", notation.title)] if notation.title else [])
    return _song(notation, expand)


def _song(notation: Notation, expand: bool) -> Arrangement:
    outline, players = ScoreOutline(notation, expand), notation.players
    conductor = Conductor(notation, outline)
    figures: dict[object, Figure] = {}
    makers = [VoiceGrouper(player, outline, figures, expand) for player in players]
    voices = [maker.filled(conductor.signs if maker is makers[0] else {}) for maker in makers]
    swing = Counter(bar.swing for bar in notation.bars).most_common(1)[0][0]
    writers = {main: ListWriter(main, outline, swing, expand) for own in voices for main in own}
    if not expand:
        _give_names(players, voices, writers, outline)
    if voices:
        writers[voices[0][0]].conduct(conductor.before_repeats)
    tracks = [
        _track(player, [writers[main] for main in own])
        for player, own in zip(players, voices, strict=True)
    ]
    warn_of_losses(notation, outline, figures.values(), sum(one.lost_syllables for one in makers))
    song = Arrangement(tracks, conductor.heading, style=swing_style(swing) if swing else PLAIN)
    if is_meter_length(notation.upbeat):
        return evolve(song, upbeat=notation.upbeat)
    return evolve(song, pickup=notation.upbeat)


def _give_names(
    players: Sequence[Player],
    voices: Sequence[Sequence[MainVoice]],
    writers: dict[MainVoice, ListWriter],
    outline: ScoreOutline,
) -> None:
    doubled = set[MainVoice]()
    for name, mains in doublings(players, voices).items():
        line = writers[mains[0]].as_a_whole(name)
        doubled.update(mains)
        for main in mains:
            writers[main].double(line)
    for name, uses in named_phrases(players, voices, outline, doubled):
        line = writers[uses[0][0]].defined(name, uses[0][1], is_shared=len(uses) > 1)
        for main, phrase in uses:
            writers[main].use(line, phrase)


def _track(player: Player, writers: Sequence[ListWriter]) -> Track:
    """A unit that all its voices have is said once."""
    units = [None if writer.unit == BEAT else UNITS[writer.unit] for writer in writers]
    shared = units[0] if len(set(units)) == 1 else None
    style = Style(unit=shared, channel=DRUM_CHANNEL if _hides_drums(player) else None)
    has_staves = player.staves > 1 or writers[-1].staff > 1
    if len(writers) == 1 and not has_staves:
        return Track(writers[0].nodes(), _heading(player), style)
    voices = [
        Voice(
            one.nodes(),
            Style(staff=one.staff if has_staves else None, unit=None if shared else unit),
        )
        for one, unit in zip(writers, units, strict=True)
    ]
    return Track(voices, _heading(player), style)


def _heading(player: Player) -> SettingList:
    name: SettingList = [("name", player.name)] if player.name else []
    return name if player.program is None else [*name, instrument(player, player.program)]


def _hides_drums(player: Player) -> bool:
    """Whether a player has drums, but neither a kit nor the names of all its notes say so."""
    if not player.drums or player.program is not None:
        return False
    return any(head.pitch.key not in DRUMS for entry in player.entries() for head in entry.heads)


def warn_of_losses(
    notation: Notation, outline: ScoreOutline, figures: Iterable[Figure], syllables: int
) -> None:
    """`syllables` counts those that found no note."""
    items = [item for figure in figures for item in figure.items]
    marks = {mark for item in items if isinstance(item, BarItem) for mark in item.marks}
    kinds = {
        one.kind for player in notation.players for bar in player.bars for one in bar.directions
    }
    repeats = outline.lost_repeats
    losses = {
        "slurs": "slur_start" in marks,
        "clefs": "clef" in kinds,
        "the ends of hairpins that lead to no dynamic": "hairpin" in kinds
        and any(map(_has_open_hairpin, notation.players)),
        "the written pitch of transposing instruments": any(
            any(player.transposition) for player in notation.players
        ),
        f"{counted(syllables, 'syllable')} on grace notes, ties or rests": syllables,
        f"the signs of {counted(repeats, 'repeat')} (written out instead)": repeats,
    }
    if lost := [what for what, is_lost in losses.items() if is_lost]:
        warn(f"the score leaves out {'; '.join(lost)}")


def _has_open_hairpin(player: Player) -> bool:
    """Whether a hairpin ends with no dynamic in that bar or the next."""
    ends = {
        n
        for n, bar in enumerate(player.bars)
        for one in bar.directions
        if one.value == "end" and one.kind == "hairpin"
    }
    goals = {
        n for n, bar in enumerate(player.bars) for one in bar.directions if one.kind == "dynamic"
    }
    return any(goals.isdisjoint((bar, bar + 1)) for bar in ends)

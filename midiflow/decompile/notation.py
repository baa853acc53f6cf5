"""Notation, to the music of a score."""

from collections import Counter
from collections.abc import Sequence

from attrs import evolve

from midiflow.decompile.cells import CellMaker, MainVoice
from midiflow.decompile.directions import Conductor, Settings, instrument
from midiflow.decompile.items import BEAT, UNITS
from midiflow.decompile.lists import ListWriter, swing_style
from midiflow.decompile.losses import warn_of_losses
from midiflow.decompile.meters import is_meter_length
from midiflow.decompile.naming import Namer, player_word
from midiflow.decompile.outline import Outline
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.notation.model import Notation, Player
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.partition import Node, Voice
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
    return _Decompiler(notation, expand).song()


class _Decompiler:
    def __init__(self, notation: Notation, expand: bool) -> None:
        self._notation, self._expand = notation, expand
        self._outline = outline = Outline(notation, expand)
        self._conductor = Conductor(notation, outline)
        self._swing = Counter(bar.swing for bar in notation.bars).most_common(1)[0][0]
        self._namer = Namer(outline)

    def song(self) -> Arrangement:
        notation = self._notation
        makers = [CellMaker(player, self._outline, self._expand) for player in notation.players]
        tracks = [
            self._track(player, maker, maker is makers[0])
            for player, maker in zip(notation.players, makers, strict=True)
        ]
        warn_of_losses(notation, self._outline, makers)
        style = swing_style(self._swing) if self._swing else PLAIN
        song = Arrangement(tracks, self._conductor.heading, style=style)
        if is_meter_length(notation.upbeat):
            return evolve(song, upbeat=notation.upbeat)
        return evolve(song, pickup=notation.upbeat)

    def _track(self, player: Player, maker: CellMaker, is_first: bool) -> Track:
        maker.fill(self._conductor.signs if is_first else {})
        mains = maker.main_voices
        writers = [self._writer(player, main, mains) for main in mains]
        lists = [
            writer.nodes(
                self._conductor.before_repeats if is_first and writer is writers[0] else None
            )
            for writer in writers
        ]
        units = [None if writer.unit == BEAT else UNITS[writer.unit] for writer in writers]
        shared = units[0] if len(set(units)) == 1 else None
        has_staves = player.staves > 1 or mains[-1].staff > 1
        body: Sequence[Node] = [
            Voice(
                nodes,
                Style(staff=main.staff if has_staves else None, unit=None if shared else unit),
            )
            for main, nodes, unit in zip(mains, lists, units, strict=True)
        ]
        style = Style(unit=shared, channel=DRUM_CHANNEL if _hides_drums(player) else None)
        return Track(body if mains[1:] or has_staves else lists[0], _heading(player), style)

    def _writer(self, player: Player, main: MainVoice, mains: Sequence[MainVoice]) -> ListWriter:
        writer = ListWriter(main, self._outline, self._swing, self._expand)
        if not self._expand:
            prefix = player_word(player) if self._notation.players[1:] else ""
            if mains[0].staff != mains[-1].staff:
                prefix += "Right" if main.staff == 1 else "Left"
            for name, phrase in self._namer.named(main, prefix, player.drums).items():
                writer.define(name, phrase)
        return writer


def _heading(player: Player) -> Settings:
    name: Settings = [("name", player.name)] if player.name else []
    return name if player.program is None else [*name, instrument(player, player.program)]


def _hides_drums(player: Player) -> bool:
    """Whether a player has drums, but neither a kit nor the names of all its notes say so."""
    if not player.drums or player.program is not None:
        return False
    entries = (entry for bar in player.bars for voice in bar.voices for entry in voice.entries)
    return any(head.pitch.key not in DRUMS for entry in entries for head in entry.heads)

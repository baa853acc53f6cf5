"""A song, to the text of a score, which is read back before anyone gets it.

The music is the author's notation, or else what analysis reads. The take holds the rest.
"""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from attrs import evolve

from midiflow.analyse.directions import with_dynamics_on_bar_lines
from midiflow.analyse.form import form_line, with_form
from midiflow.analyse.notate import analyse
from midiflow.decompile.notation import decompile
from midiflow.decompile.plain import plain_music
from midiflow.edit.conversions import on_its_beat, with_double_strikes_noted
from midiflow.errors import LimitError, MidiflowError, Source, counted, notify, printable, unheard
from midiflow.formats.oz.boxes import WIDTH
from midiflow.formats.oz.printer import print_score
from midiflow.formats.oz.reader import read
from midiflow.formats.table import Reading
from midiflow.notation.model import Notation, Player
from midiflow.notation.playing import WrittenNote, matched_notes, written_notes
from midiflow.notation.repeats import playing_order
from midiflow.perform.arrange import arrange
from midiflow.score.arrangement import Arrangement
from midiflow.song.overview import headline
from midiflow.song.song import Song
from midiflow.take.checking import difference, left_out, sounds_alike
from midiflow.take.deriving import derive_take
from midiflow.take.model import Take
from midiflow.take.text import COMMENT

_LONGEST_TITLE = 60


def exact_score(
    song: Song,
    expand: bool = False,
    clean: bool = False,
    analysed: Callable[[], Notation] | None = None,
) -> str:
    """A score that exports as this very song; or with `clean` its first lines, the music.

    `analysed` gives what analysis reads in the song, for a caller who keeps that.
    """
    written, text = _imported(song, expand, analysed)
    return _music_alone(written, text) if clean else text


def exact_arrangement(song: Song) -> Arrangement:
    """The music and the take of a song."""
    return _imported(song, False, None)[0]


def authors_score(notation: Notation, song: Song, expand: bool, clean: bool) -> str | None:
    """The score of a notation that this song plays, with a take only if it plays it otherwise.

    None if no take can make up the difference.
    """
    music = decompile(notation, expand)
    with unheard():
        if not notation.bars or sounds_alike(song, arrange(music)):
            return print_score([music], expand=expand)
        song = with_double_strikes_noted(song)
        notes = matched_notes(notation, song)
        attempts = _with_takes(song, music, _on_their_channels(notation, notes, song), notes)
        heading = _heading(notation.title, _summary(notation))
        found = _first_exact(song, ((written, heading) for written in attempts), expand)
    if isinstance(found, str):
        return None
    return _music_alone(*found) if clean else found[1]


def _on_their_channels(
    notation: Notation, notes: Sequence[WrittenNote], song: Song
) -> list[Player]:
    """The players, each on the port and channel of its first note."""
    rows = {note.player: note.source for note in reversed(notes) if note.source >= 0}
    players = list(notation.players)
    for number, row in rows.items():
        port, channel = int(song.ports[row]), int(song.zones[row])
        players[number] = evolve(players[number], port=port, channel=channel)
    return players


def _music_alone(written: Arrangement, text: str) -> str:
    if isinstance(written.take, Take) and (lost := left_out(written.take)):
        notify(f"the music alone leaves out {'; '.join(lost)}")
    music = text[: text.rindex("\n", 0, text.rindex(COMMENT + "\n"))]
    return music + text[text.rindex("\n", 0, text.rindex("])]")) :]


def _imported(
    song: Song, expand: bool, analysed: Callable[[], Notation] | None
) -> tuple[Arrangement, str]:
    """If a text is not exact, the next leaves less to the music, and then has no repeats."""
    timed = on_its_beat(song) if song.classic and not song.barring else song
    ordered = with_double_strikes_noted(timed)
    with unheard():  # what the music cannot say is in the take
        notation = analysed() if analysed and timed is song else analyse(ordered)
        for is_expanded in dict.fromkeys((expand, True)):
            found = _first_exact(ordered, _attempts(ordered, notation, is_expanded), expand)
            if not isinstance(found, str):
                return found
    raise MidiflowError(f"this song cannot be written exactly as a score: {found}")


def _attempts(song: Song, notation: Notation, expand: bool) -> Iterator[tuple[Arrangement, str]]:
    shown = with_dynamics_on_bar_lines(notation) if expand else with_form(notation)
    heading = _heading(notation.title, _summary(notation))
    if not expand and (form := form_line(shown)):
        heading += "\n" + textwrap.fill(printable(f"Form: {form}"), WIDTH - 2)
    music, notes = decompile(shown, expand), list(written_notes(notation))
    return ((written, heading) for written in _with_takes(song, music, notation.players, notes))


def _with_takes(
    song: Song, music: Arrangement, players: Sequence[Player], notes: Sequence[WrittenNote]
) -> Iterator[Arrangement]:
    if all(player.track in range(len(song.track_ends)) for player in players):
        for literal in (False, True):
            yield evolve(music, take=derive_take(song, music, players, notes, literal))


def _first_exact(
    song: Song, attempts: Iterable[tuple[Arrangement, str]], expand: bool
) -> tuple[Arrangement, str] | str:
    """The first score, of those with their headings, that exports as the song; else the fault."""
    problem = ""
    for written, heading in attempts:
        text = print_score([written], heading, expand=expand)
        if not (problem := fault_of(text, song)):
            return written, text
    return problem


def fault_of(text: str, song: Song) -> str:
    """Why a score does not export as a song, if it does not."""
    try:
        match read(Source(text, "<import>"), Reading()):
            case [Arrangement() as written]:
                return difference(song, arrange(written)) or ""
        return "it is no song"
    except LimitError:
        raise
    except MidiflowError as error:
        return error.message


def plain_score(song: Song) -> str:
    return print_score(
        plain_music(song), _heading(next(iter(song.track_names), ""), headline(song))
    )


def _heading(title: str, summary: str) -> str:
    """Nothing here may depend on the file's name, or an import of the export would differ."""
    title = printable(" ".join(title.split()))[:_LONGEST_TITLE]
    return textwrap.fill(f"{title}: {summary}" if title else summary, WIDTH - 2)


def _summary(notation: Notation) -> str:
    """Such as "3/4, G major, 120 bpm, 32 bars"."""
    bars = notation.bars
    meters = [f"{count}/{unit}" for count, unit in Counter(bar.meter for bar in bars)]
    tempi = [float(one.value) for bar in bars for one in bar.directions if one.kind == "tempo"]
    span = dict.fromkeys(f"{extreme(tempi):.0f}" for extreme in (min, max) if tempi)
    parts = [
        " and ".join(meters) if len(meters) < 3 else "changing meter",
        str(bars[0].key) if any(not player.drums for player in notation.players) else "",
        f"{' to '.join(span)} bpm" if span else "",
        counted(len(playing_order(bars)) - bool(notation.upbeat), "bar"),
    ]
    return ", ".join(filter(None, parts))

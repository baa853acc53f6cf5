"""A song, to the text of a score, which is read back before anyone gets it."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from attrs import evolve

from midiflow.analyse.form import folded, form_line
from midiflow.analyse.notate import analyse
from midiflow.compile.arrange import arrange
from midiflow.decompile.notation import decompile
from midiflow.decompile.plain import plain_music
from midiflow.decompile.take import derive_take, difference, left_out
from midiflow.decompile.take.dynamics import with_dynamics_on_bar_lines
from midiflow.edit.conversions import on_its_beat
from midiflow.edit.replacing import with_double_strikes_noted
from midiflow.errors import LimitError, MidiflowError, Source, counted, notify, printable, unheard
from midiflow.formats.options import Reading
from midiflow.formats.oz.boxes import WIDTH
from midiflow.formats.oz.printer import print_score
from midiflow.formats.oz.score import read
from midiflow.formats.oz.take.printer import COMMENT
from midiflow.notation.model import Notation
from midiflow.score.arrangement import Arrangement
from midiflow.score.take import Take
from midiflow.song.overview import headline
from midiflow.song.song import Song

_LONGEST_TITLE = 60


def exact_score(song: Song, expand: bool = False, clean: bool = False) -> str:
    """A score that exports as this very song; or with `clean` its first lines, the music."""
    written, text = _imported(song, expand)
    if not clean:
        return text
    if isinstance(written.take, Take) and (lost := left_out(written.take)):
        notify(f"the music alone leaves out {'; '.join(lost)}")
    music = text[: text.rindex("\n", 0, text.rindex(COMMENT + "\n"))]
    return music + text[text.rindex("\n", 0, text.rindex("])]")) :]


def exact_arrangement(song: Song) -> Arrangement:
    """The music and the take of a song."""
    return _imported(song, expand=False)[0]


def plain_score(song: Song) -> str:
    return print_score(
        plain_music(song), _heading(next(iter(song.track_names), ""), headline(song))
    )


def _imported(song: Song, expand: bool) -> tuple[Arrangement, str]:
    song, problem = on_its_beat(song) if song.classic and not song.barring else song, None
    song = with_double_strikes_noted(song)
    with unheard():  # what the music cannot say is in the take
        for written, heading in _attempts(song, analyse(song), expand):
            text = print_score([written], heading, expand=expand)
            if (problem := _fault(song, text)) is None:
                return written, text
    raise MidiflowError(f"this song cannot be written exactly as a score: {problem}")


def _attempts(song: Song, notation: Notation, expand: bool) -> Iterator[tuple[Arrangement, str]]:
    """If a text is not exact, the next leaves less to the music, and then has no repeats."""
    shown = with_dynamics_on_bar_lines(notation) if expand else folded(notation)
    music, heading = decompile(shown, expand), _heading(notation.title, _summary(notation))
    if not expand and (form := form_line(shown)):
        heading += "\n" + textwrap.fill(printable(f"Form: {form}"), WIDTH - 2)
    for literal in (False, True):
        yield evolve(music, take=derive_take(song, notation, music, literal)), heading
    if not expand:
        yield from _attempts(song, notation, expand=True)


def _fault(song: Song, text: str) -> str | None:
    try:
        (written,) = read(Source(text, "<import>"), Reading())
        assert isinstance(written, Arrangement)
        return difference(song, arrange(written))
    except LimitError:
        raise
    except MidiflowError as error:
        return error.message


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
        counted(len(bars) - bool(notation.upbeat), "bar"),
    ]
    return ", ".join(filter(None, parts))

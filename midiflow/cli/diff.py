"""The command that compares two pieces."""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, Options, examples
from midiflow.cli.terminal import emit, say
from midiflow.errors import MidiflowError, printable, reporting, unheard

if TYPE_CHECKING:
    from midiflow.views.diff import Version

SAME, DIFFERENT, TROUBLE = 0, 1, 2


@click.command(
    epilog=examples("midiflow diff take1.mid take2.mid", "midiflow diff joy.dj.oz joy.mid")
)
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@shared.reading
@shared.barring
def diff(a: str, b: str, **options: Any) -> int:
    """Print what changed musically from A to B.

    Exit 0 if they are the same, 1 if they differ, 2 on trouble.
    """
    from midiflow.views.diff import compare

    if a == b == "-":
        raise click.UsageError("standard input can be only one of the two")
    try:
        differences, not_compared = compare(_version(a, options), _version(b, options))
        emit("".join(f"{line}\n" for line in differences))
    except BrokenPipeError:
        raise
    except (MidiflowError, OSError, MemoryError) as error:  # for diff, 1 means "different"
        say(str(error) or "out of memory")
        return TROUBLE
    for line in not_compared:
        say(printable(line))
    return DIFFERENT if differences else SAME


def _version(name: str, options: Options) -> "Version":
    from midiflow.cli.inputs import load_one
    from midiflow.compile.perform import perform
    from midiflow.compile.simplify import simplify
    from midiflow.synth.soundfiles import find_wave
    from midiflow.views.diff import Version

    piece = load_one(name, options)
    with reporting(piece.name):
        music, _ = simplify(piece.music, piece.wave_seconds)
        with unheard():  # what MIDI cannot carry is compared apart
            song = perform(music, piece.wave_seconds)
    waves = partial(find_wave, wave_dir=piece.wave_dir)
    return Version(str(piece.name), str(piece.format), song, music, waves)

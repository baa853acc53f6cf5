"""The command that draws a piece or a sound."""

import sys
from pathlib import Path
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.edit_options import BARS, CHANNELS, SECONDS
from midiflow.cli.options import PATH, READING, Options, chosen, examples
from midiflow.cli.terminal import progress_bar
from midiflow.errors import import_extra, reporting

PICTURES = ("png", "svg")


@click.command(
    epilog=examples(
        "midiflow plot joy.dj.oz",
        "midiflow plot song.mid --bars 17:24 -o chorus.svg",
        "midiflow plot joy.wav",
    )
)
@click.argument("input", type=PATH)
@shared.output("A .png or .svg file")
@click.option("--to", type=click.Choice(PICTURES), help="The output's format.")
@click.option("--tracks", metavar="LIST", help="Show these, by number, name, instrument or drums.")
@click.option("--channels", type=CHANNELS, help="Show these: 0,2-4,9.")
@click.option("--bars", type=BARS, help="Show these bars, both included.")
@click.option("--cut", type=SECONDS, help="Show these seconds.")
@shared.reading
@shared.barring
def plot(input: str, **options: Any) -> None:
    """Draw a piano roll, or a sound's waveform and spectrogram."""
    from midiflow.cli.inputs import output_target
    from midiflow.files import whole_output

    form = options["to"] or Path(options["output"] or "").suffix[1:].lower() or PICTURES[0]
    if form not in PICTURES:
        raise click.UsageError("the output must end in .png or .svg, or --to must name its format")
    if options["bars"] and options["cut"]:
        raise click.UsageError("--bars and --cut exclude each other")
    target = output_target([input], options, f".{form}")
    import_extra("matplotlib", "matplotlib", "plot")
    picture = _picture(input, form, options)
    with whole_output(target) as file:
        file.write(picture)


def _picture(name: str, form: str, options: Options) -> bytes:
    from io import BytesIO
    from tempfile import TemporaryDirectory

    from midiflow.files import read_input
    from midiflow.formats.detect import is_audio

    if name != "-" and Path(name).is_file():
        with Path(name).open("rb") as file:
            is_sound = is_audio(file.read(12))
        if is_sound:
            return _sound_picture(Path(name), name, form, options)
        return _roll_picture(name, form, options)
    given = read_input(sys.stdin.buffer if name == "-" else name)  # a pipe can be read only once
    if not is_audio(given.data):
        source = BytesIO(given.data)
        source.name = given.name
        return _roll_picture(source, form, options)
    with TemporaryDirectory() as folder:
        (copy := Path(folder, "input")).write_bytes(given.data)
        return _sound_picture(copy, given.name, form, options)


def _roll_picture(source: Any, form: str, options: Options) -> bytes:
    from midiflow.piece import load
    from midiflow.views.roll import roll_of
    from midiflow.views.roll_plot import roll_picture

    piece = load(source, **chosen(options, READING))
    with reporting(piece.name):
        roll = roll_of(piece.barred(), **chosen(options, ("tracks", "channels", "bars", "cut")))
        return roll_picture(roll, Path(str(piece.name)).name, form)


def _sound_picture(path: Path, name: str, form: str, options: Options) -> bytes:
    from midiflow.views.sound_plot import sound_picture
    from midiflow.views.spectrum import analyse

    if options["bars"] or options["channels"] or options["tracks"]:
        raise click.UsageError("a sound has no --tracks, --bars or --channels; --cut takes seconds")
    with reporting(name), progress_bar(name) as progress:
        return sound_picture(analyse(path, options["cut"], progress), Path(name).name, form)

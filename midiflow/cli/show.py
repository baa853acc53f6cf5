"""The commands that play a piece, draw it, or show it in a browser."""

import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import READING, SOUND, Options, chosen, examples, sequencing
from midiflow.cli.terminal import emit, native_noise_dropped, progress_bar, say
from midiflow.errors import import_extra, printable, reporting, warn


@click.command(
    epilog=examples(
        "midiflow play joy.dj.oz",
        "midiflow play song.mid --soundfont gm --bars 9:16 --loop",
        "midiflow play song.mid --port 'USB MIDI'",
    )
)
@click.argument("inputs", nargs=-1, type=shared.PATH)
@click.option("--port", metavar="NAME", help="A MIDI port, or a part of its name.")
@click.option("--list-ports", is_flag=True, help="Print the names of the MIDI ports.")
@click.option("--loop", is_flag=True, help="Over and over, until Ctrl-C.")
@shared.sound
@sequencing
@shared.reading
@shared.barring
def play(inputs: Sequence[str], list_ports: bool, **options: Any) -> None:
    """Play a piece on the speakers, or on a MIDI port."""
    if not list_ports and not inputs:
        raise click.UsageError("name a piece to play, or give --list-ports")
    with native_noise_dropped():
        if list_ports:
            from midiflow.views.ports import port_names

            emit("".join(f"{printable(name)}\n" for name in port_names()))
        elif options["port"] is None:
            _on_speakers(inputs, options)
        else:
            _on_port(inputs, options)


def _on_speakers(inputs: Sequence[str], options: Options) -> None:
    from midiflow.cli.inputs import load_edited
    from midiflow.synth.sound import Sound
    from midiflow.views.speakers import open_speakers, play_signal

    if options["bits"]:
        warn("--bits has no effect on the speakers")
    piece, sound = load_edited(inputs, options), Sound(**chosen(options, SOUND))
    signal = piece.signal(sound)
    with open_speakers(sound.rate, signal.channels) as write, reporting(piece.name):
        play_signal(signal, sound, write, options["loop"])


def _on_port(inputs: Sequence[str], options: Options) -> None:
    from midiflow.cli.inputs import load_edited
    from midiflow.views.ports import open_port, play_song

    for name in chosen(options, SOUND):
        warn(f"--{name} has no effect on a MIDI port")
    piece = load_edited(inputs, options)
    song = piece.song()
    with open_port(options["port"]) as port, reporting(piece.name):
        play_song(song, port, options["loop"])


PICTURES = ("png", "svg")


@click.command(
    epilog=examples(
        "midiflow plot joy.dj.oz",
        "midiflow plot song.mid --bars 17:24 -o chorus.svg",
        "midiflow plot joy.wav",
    )
)
@click.argument("input", type=shared.PATH)
@shared.output("A .png or .svg file")
@click.option("--to", type=click.Choice(PICTURES), help="The output's format.")
@click.option("--tracks", metavar="LIST", help="Show these, by number, name, instrument or drums.")
@click.option("--channels", type=shared.CHANNELS, help="Show these: 0,2-4,9.")
@click.option("--bars", type=shared.BARS, help="Show these bars, both included.")
@click.option("--cut", type=shared.SECONDS, help="Show these seconds.")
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
    from midiflow.views.plots import roll_picture
    from midiflow.views.roll import roll_of

    piece = load(source, **chosen(options, READING))
    with reporting(piece.name):
        roll = roll_of(piece.barred(), **chosen(options, ("tracks", "channels", "bars", "cut")))
        return roll_picture(roll, Path(str(piece.name)).name, form)


def _sound_picture(path: Path, name: str, form: str, options: Options) -> bytes:
    from midiflow.views.plots import sound_picture
    from midiflow.views.spectrum import analyse

    if options["bars"] or options["channels"] or options["tracks"]:
        raise click.UsageError("a sound has no --tracks, --bars or --channels; --cut takes seconds")
    with reporting(name), progress_bar(name) as progress:
        return sound_picture(analyse(path, options["cut"], progress), Path(name).name, form)


@click.command(epilog=examples("midiflow serve joy.dj.oz", "midiflow serve song.mid --port 0"))
@click.argument("input", type=shared.PATH)
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=8440,
    metavar="N",
    help="0 takes any free one.  [default: 8440]",
)
@shared.sound
@shared.reading
@shared.barring
def serve(input: str, port: int, **options: Any) -> None:
    """Show and play a file in a local page, as you edit it."""
    from midiflow.preview.server import serving
    from midiflow.preview.session import Session

    if input == "-":
        raise click.UsageError("serve follows a file; standard input cannot be edited")
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # a closed terminal cleans up too
    with (
        suppress(KeyboardInterrupt),
        Session(input, chosen(options, READING), chosen(options, SOUND)) as session,
        serving(session, port) as address,
    ):
        say(f"{printable(input)} is at {address} (Ctrl-C stops)")
        session.follow()

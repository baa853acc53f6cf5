"""The command that plays a piece."""

from collections.abc import Sequence
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.edit_options import sequencing
from midiflow.cli.options import PATH, SOUND, Options, chosen, examples
from midiflow.cli.terminal import emit, native_noise_dropped
from midiflow.errors import printable, reporting, warn


@click.command(
    epilog=examples(
        "midiflow play joy.dj.oz",
        "midiflow play song.mid --soundfont gm --bars 9:16 --loop",
        "midiflow play song.mid --port 'USB MIDI'",
    )
)
@click.argument("inputs", nargs=-1, type=PATH)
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

"""The command that shows a file in a browser as it is edited."""

import signal
from contextlib import suppress
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, READING, SOUND, chosen, examples
from midiflow.cli.terminal import say
from midiflow.errors import printable


@click.command(epilog=examples("midiflow serve joy.dj.oz", "midiflow serve song.mid --port 0"))
@click.argument("input", type=PATH)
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

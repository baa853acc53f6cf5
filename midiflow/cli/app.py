"""The `midiflow` command, and what every failure looks like."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import click

from midiflow import __version__
from midiflow.bounds import stack_room
from midiflow.cli import convert, describe, examples, show, survey
from midiflow.cli.terminal import say
from midiflow.errors import MidiflowError, MidiflowWarning

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 130, 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExamples:\n  midiflow render joy.dj.oz\n  midiflow import song.mid",
)
@click.version_option(__version__, message="midiflow %(version)s")
def midiflow() -> None:
    """Music as text: scores to MIDI and sound, and any MIDI file to an exact, readable score."""


@click.command(epilog='\b\nExample, for ~/.bashrc:\n  eval "$(midiflow completion bash)"')
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that completes commands in a shell."""
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(midiflow, {}, "midiflow", "_MIDIFLOW_COMPLETE").source())


for _command in (
    convert.render,
    convert.export,
    convert.import_,
    describe.events,
    describe.flatten,
    survey.info,
    survey.notes,
    describe.beats,
    describe.diff,
    convert.sheet,
    show.plot,
    show.play,
    show.serve,
    examples.examples,
    completion,
):
    midiflow.add_command(_command)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code.

    Without `arguments`, click reads the process's own, and on Windows expands `*.mid` in them.
    """
    with warnings.catch_warnings(), stack_room():
        warnings.simplefilter("always", MidiflowWarning)
        warnings.showwarning = _show_warning
        try:
            code = midiflow.main(arguments, "midiflow", standalone_mode=False)
            sys.stdout.flush()
            return int(code or 0)
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except (click.Abort, KeyboardInterrupt):
            say("interrupted")
            return INTERRUPTED
        except BrokenPipeError:
            with suppress(OSError):  # or Python complains as it flushes at exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return CLOSED_PIPE
        except (MidiflowError, OSError) as error:
            say(str(error))
        except MemoryError:
            say("out of memory; --limit can refuse such input sooner")
    return BAD_INPUT


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(str(message))

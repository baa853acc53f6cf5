"""`render`, `export`, `import` and `sheet` on several files or on folders."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import click

from midiflow.cli.options import READING, Options, chosen, edited, edits_in, names_a_folder
from midiflow.cli.terminal import progress_bar, say
from midiflow.errors import MidiflowError, import_extra, notify, quoted
from midiflow.formats.table import output_format

if TYPE_CHECKING:
    from midiflow.batch.running import Workforce

_CONNECTING_SECONDS = 10


def run_batch(names: Sequence[str], options: Options, form: str, writing: Options) -> int:
    """Convert into the folder that -o names, and return the exit code."""
    from midiflow.batch import convert_all

    folder, reading = _folder(names, options["output"]), chosen(options, READING)
    with workforce(options) as workers, progress_bar(folder) as progress:
        report = convert_all(
            names,
            folder,
            form,
            executor=workers.executor,
            jobs=workers.jobs,
            force=options["force"],
            edit=partial(edited, edits=edits_in(options)),
            progress=progress,
            input_format=reading.pop("format", None),
            **reading,
            **writing,
        )
    if not (report.converted or report.skipped or report.failures):
        raise MidiflowError(f"found no music ({len(report.ignored):,} passed over)", file=names[0])
    for failure in report.failures.values():
        say(failure)
    say(f"{report}; --force redoes what is done" if report.skipped else str(report))
    return 1 if report.failures else 0


@contextmanager
def workforce(options: Options) -> Iterator["Workforce"]:
    """The cluster that --scheduler names, or else a process for each core."""
    from midiflow.batch.running import Workforce, usable_cores

    if (address := options["scheduler"]) is None:
        yield Workforce(jobs=options["jobs"] or usable_cores())
        return
    distributed = import_extra("distributed", "distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise MidiflowError(f"no Dask scheduler answers at {quoted(address)}: {error}") from None
    with client:
        if not client.nthreads():
            notify("the cluster has no worker yet; waiting for one")
        yield Workforce(client.get_executor(pure=False), options["jobs"])


def _folder(names: Sequence[str], output: str | None) -> str:
    if "-" in names:
        raise click.UsageError("standard input has no name to give an output in a folder")
    if not output or output == "-" or (output_format(output) and not names_a_folder(output)):
        one_piece = ", or --join or --overlay to make one piece" * (len(names) > 1)
        inputs = "several inputs need" if len(names) > 1 else "a folder needs"
        raise click.UsageError(f"{inputs} -o DIR, a folder for the outputs{one_piece}")
    return output

"""The commands that look at any number of files and folders: `notes` and `info`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, READING, Options, chosen, examples
from midiflow.cli.terminal import emit, progress_bar, say
from midiflow.errors import MidiflowError, counted, reporting

if TYPE_CHECKING:
    from midiflow.batch.running import Task
    from midiflow.piece import Piece

TABLES = ("csv", "parquet")


@click.command(
    epilog=examples(
        "midiflow notes song.mid",
        "midiflow notes songs/ -o notes.parquet",
        "midiflow notes fugue.mid --written",
    )
)
@shared.inputs
@click.option("-o", "--output", type=PATH, help="A .csv or .parquet file.  [default: -]")
@click.option("--to", type=click.Choice(TABLES), help="The output's format.")
@click.option("--written", is_flag=True, help="Add each note's name, length, voice and staff.")
@shared.reading
@shared.barring
@shared.workers
def notes(inputs: Sequence[str], written: bool, **options: Any) -> int:
    """Write one table of all notes, with their track, instrument and bar."""
    from midiflow.files import is_same_file, whole_output
    from midiflow.formats import table_files
    from midiflow.views.note_table import table_type

    output = options["output"] or "-"
    form = options["to"] or Path(output).suffix[1:].lower() or TABLES[0]
    if form not in TABLES:
        raise click.UsageError("the output must end in .csv or .parquet, or --to must name one")
    if any(is_same_file(name, output) for name in inputs):
        raise MidiflowError("the output would replace its own input", file=output)
    look = partial(_note_rows, written=written, form=form)
    survey = _Survey(inputs, options, look, by_tune=options["tune"] is None)
    with ExitStack() as stack:
        file = sys.stdout.buffer if output == "-" else stack.enter_context(whole_output(output))
        if form == "parquet":
            append = stack.enter_context(table_files.parquet_writer(file, table_type(written)))
            for table in survey:
                append(table)
        else:
            for number, rows in enumerate(survey):
                header = b"" if number else table_files.csv_header(table_type(written))
                file.write(header + rows)
    return survey.exit_code


def _note_rows(piece: "Piece", written: bool, form: str) -> Any:
    from midiflow.formats.table_files import csv_rows

    table = piece.note_table(written=written)
    return csv_rows(table) if form == "csv" else table


@click.command(epilog=examples("midiflow info song.mid", "midiflow info songs/ --json"))
@shared.inputs
@click.option("--json", "as_json", is_flag=True, help="For programs: a line for each file.")
@shared.reading
@shared.barring
@shared.workers
def info(inputs: Sequence[str], as_json: bool, **options: Any) -> int:
    """Print a summary, and any repairs."""
    indent = 2 if _is_one_file(inputs) else None
    look = partial(_summary, as_json=as_json, indent=indent)
    survey = _Survey(inputs, options, look, quiet=True)
    for text in survey:
        emit(f"{text}\n")
    return survey.exit_code


def _summary(piece: "Piece", as_json: bool, indent: int | None) -> str:
    import json

    from midiflow.views.summary import summary_text

    summary = piece.summary()
    return json.dumps(summary, indent=indent) if as_json else summary_text(summary, piece.barred())


def _is_one_file(names: Sequence[str]) -> bool:
    return len(names) == 1 and not Path(names[0]).is_dir()


class _Survey:
    """What `look` gives for each input, in order. After one that fails, the rest go on."""

    def __init__(
        self,
        names: Sequence[str],
        options: Options,
        look: Callable[["Piece"], Any],
        quiet: bool = False,
        by_tune: bool = False,
    ) -> None:
        self._names, self._options, self._look, self._quiet = names, options, look, quiet
        self._by_tune, self.exit_code = by_tune, 0

    def __iter__(self) -> Iterator[Any]:
        from midiflow.cli.inputs import load_one

        if not _is_one_file(self._names):
            yield from self._many()
            return
        with reporting(quiet=self._quiet):
            yield self._look(load_one(self._names[0], self._options))

    def _many(self) -> Iterator[Any]:
        from midiflow.batch.running import in_order, outcomes
        from midiflow.cli.batch import workforce

        options, (tasks, failed) = self._options, self._tasks()
        work = partial(_looked_at, self._look, chosen(options, READING))
        done = 0
        with (
            workforce(options) as workers,
            progress_bar(self._names[0]) as progress,
            reporting(quiet=self._quiet),
        ):
            finished = outcomes(work, tasks, workers, options["strict"], progress)
            for _, outcome in in_order(tasks, finished):
                if outcome.failure:
                    say(outcome.failure)
                    failed += 1
                else:
                    done += 1
                    yield outcome.value
        if not done:
            raise MidiflowError("no file could be read" if failed else "found no music")
        say(f"{counted(done, 'file')} read" + (f", {failed:,} failed" if failed else ""))
        self.exit_code = 1 if failed else 0

    def _tasks(self) -> tuple[list["Task"], int]:
        """The files to look at, and the count of those that cannot be opened."""
        from midiflow.batch.planning import Finder
        from midiflow.batch.running import Task
        from midiflow.files import is_same_file

        if "-" in self._names:
            raise click.UsageError("standard input must be the only input")
        finder = Finder(None, self._options["format"], self._options["encoding"])
        output = self._options.get("output") or ""
        found = finder.find(map(Path, self._names))
        found = [file for file in found if not is_same_file(file.path, output)]
        for failure in finder.failures.values():
            say(failure)
        tasks = [
            Task(path, path.stat().st_size if path.is_file() and not tune else 0, tune=tune)
            for path, _, tune in (finder.with_tunes(found) if self._by_tune else found)
        ]
        return tasks, len(finder.failures)


def _looked_at(look: Callable[["Piece"], Any], reading: Options, task: "Task") -> Any:
    return look(task.load(reading))

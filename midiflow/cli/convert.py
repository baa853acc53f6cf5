"""The commands that write a piece in another format, or engrave it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import SOUND, Options, chosen, examples, sequencing
from midiflow.cli.terminal import progress_bar
from midiflow.formats import table


@click.command(
    epilog=examples(
        "midiflow render joy.dj.oz",
        "midiflow render song.mid --soundfont gm -o song.mp3",
        "midiflow render songs/ -o sounds/ --jobs 2",
    )
)
@shared.inputs
@shared.output("A .wav, .flac, .ogg or .mp3 file, or a folder")
@click.option("--to", type=click.Choice(table.AUDIO_FORMATS), help="The output's format.")
@shared.sound
@click.option(
    "--tail",
    type=shared.Parsed("seconds", shared.typed_number),
    help="The ring-out after the end; 0 gives an exact loop.",
)
@sequencing
@shared.reading
@shared.barring
@shared.workers
def render(inputs: Sequence[str], **options: Any) -> int:
    """Turn a piece into sound."""
    return convert(inputs, options, table.AUDIO_FORMATS, chosen(options, SOUND))


@click.command(
    epilog=examples(
        "midiflow export joy.dj.oz",
        "midiflow export verse.mid chorus.mid --join --transpose 2 -o song.mid",
        "midiflow export song.mid -o notes.csv",
    )
)
@shared.inputs
@shared.output("A .mid, .scm, .csv, .json or .txt file, or a folder")
@click.option("--to", type=click.Choice(table.WRITABLE), help="The output's format.")
@click.option(
    "--smf",
    type=click.Choice(["auto", "classic", "0", "1"]),
    help="The MIDI layout.  [default: auto]",
)
@click.option("--align", is_flag=True, help="Make the file's bars and tempi those of the music.")
@sequencing
@shared.reading
@shared.barring
@shared.workers
def export(inputs: Sequence[str], **options: Any) -> int:
    """Write a piece as MIDI, or as a list of events."""
    return convert(inputs, options, table.WRITABLE, chosen(options, ("smf", "align")))


@click.command(
    "import",
    epilog=examples("midiflow import song.mid", "midiflow import played.mid --quantize 1/16 -o -"),
)
@shared.inputs
@shared.output("A .dj.oz file, or a folder")
@click.option("--clean", is_flag=True, help="The music alone, without how it was played.")
@click.option("--expand", is_flag=True, help="No repeats or names, and a line for each bar.")
@click.option("--plain", is_flag=True, help="Only the 2025 core language, in seconds.")
@sequencing
@shared.reading
@shared.barring
@shared.workers
def import_(inputs: Sequence[str], **options: Any) -> int:
    """Write a piece as an exact, readable score."""
    named = table.output_format(options["output"] or "")
    if named not in (None, "oz", "tracks") and not _is_batch(inputs, options):  # .txt may be any
        raise click.UsageError(f"import writes a .dj.oz score; export and render write {named}")
    if options["plain"] and (options["clean"] or options["expand"]):
        raise click.UsageError("--plain goes with neither --clean nor --expand")
    writing = chosen(options, ("plain", "clean", "expand"))
    return convert(inputs, {**options, "to": "oz"}, ["oz"], writing)


def convert(
    names: Sequence[str], options: Options, formats: Sequence[str], writing: Options
) -> int:
    from midiflow.cli.inputs import load_edited, output_target

    if _is_batch(names, options):
        from midiflow.cli.batch import run_batch

        return run_batch(names, options, options["to"] or formats[0], writing)
    form = options["to"] or _format_of(options["output"], formats)
    target = output_target(names, options, table.extension_of(form))
    piece = load_edited(names, options)
    with progress_bar(names[0]) as progress:
        piece.save(target, form, progress=progress, **writing)
    return 0


def _is_batch(names: Sequence[str], options: Options) -> bool:
    if options["join"] or options["overlay"]:
        return False
    into_folder = bool(options["output"]) and shared.names_a_folder(options["output"])
    return len(names) > 1 or Path(names[0]).is_dir() or into_folder or bool(options["scheduler"])


def _format_of(output: str | None, formats: Sequence[str]) -> str:
    if output is None or not Path(output).suffix:
        return formats[0]
    form = table.output_format(output)
    if form is None or form not in formats:
        endings = ", ".join(map(table.extension_of, formats))
        raise click.UsageError(
            f"the output must end in one of {endings}, or --to must name its format"
        )
    return form


@click.command(
    epilog=examples(
        "midiflow sheet song.mid",
        "midiflow sheet song.mid --tracks trumpet --transpose 2 -o trumpet.pdf",
        "midiflow sheet tunes/ -o pages/ --to svg",
    )
)
@shared.inputs
@shared.output("A .pdf, .svg or .png file, or a folder")
@click.option("--to", type=click.Choice(table.SHEET_FORMATS), help="The output's format.")
@click.option("--paper", metavar="a4|letter|a3", help="[default: a4]")
@click.option(
    "--staff-size",
    type=shared.Parsed("mm", shared.positive_number),
    help="The height of a staff.  [default: by their number]",
)
@sequencing
@shared.reading
@shared.barring
@shared.workers
def sheet(inputs: Sequence[str], **options: Any) -> int:
    """Engrave a piece as sheet music."""
    layout = chosen(options, ("paper", "staff_size")) | _numbering(options)
    return convert(inputs, options, table.SHEET_FORMATS, layout)


def _numbering(options: Options) -> Options:
    """One span of bars is an excerpt, and keeps its numbers. A list makes a new piece."""
    from midiflow.edit.arranging import BarSpan

    match options["bars"]:
        case [BarSpan(first, _)] if first:
            return {"first_bar": first}
    return {}

"""A file, to a piece."""

from midiflow.bounds import stack_room
from midiflow.errors import MidiflowNotice, notify, reporting
from midiflow.files import PathName, Readable, read_input
from midiflow.formats.detect import read_content
from midiflow.formats.table import STACK_TEMPO, Reading, TypedHint
from midiflow.music.numbers import Number
from midiflow.piece.piece import Piece


@stack_room()
def load(
    source: Readable,
    format: str | None = None,
    *,
    tempo: Number | None = None,
    edition: int | None = None,
    encoding: str | None = None,
    strict: bool = False,
    wave_dir: PathName | None = None,
    tune: str | int | None = None,
    beats: PathName = "auto",
    hint: TypedHint = None,
) -> Piece:
    """Read a path, bytes or a file object, in `format` or in the one that is detected.

    >>> piece = load(b"[c e g]")
    >>> piece.format, len(piece), piece.seconds
    ('oz', 3, 3.0)
    """
    reading = Reading(
        tempo=STACK_TEMPO if tempo is None else tempo, edition=edition, encoding=encoding, tune=tune
    )
    given = read_input(source)
    with reporting(given.name, strict=strict) as warnings:
        row, content = read_content(given, format, reading)
        if tempo is not None and row.name != "stack":
            notify(
                "`tempo=` is only for stack text; `bpm=` and `stretch=` change any piece's speed"
            )
        if tune is not None and row.name != "abc":
            notify("`tune=` is only for a book of ABC tunes")
        piece = Piece(content, name=given.name, format=row.name, wave_dir=wave_dir)
        if beats != "auto" or hint is not None:
            piece = piece.with_beats(beats, hint)
    if row.name == "abc" and tune is None:
        from midiflow.formats.abc.text import tunes_of_book

        piece.tunes = {one.label: one.title for one in tunes_of_book(given.data, encoding)}
    piece.warnings = [str(said) for said in warnings if not isinstance(said, MidiflowNotice)]
    piece.notices = [str(said) for said in warnings if isinstance(said, MidiflowNotice)]
    return piece

"""A piece, to a file."""

from typing import TYPE_CHECKING, Any

from midiflow.errors import MidiflowError, quoted, reporting
from midiflow.files import Writable, is_same_file, name_of, whole_output
from midiflow.formats import table
from midiflow.formats.audio import write_audio
from midiflow.formats.table import Writing
from midiflow.song.song import Song
from midiflow.synth.finishing import Progress
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import find_wave

if TYPE_CHECKING:
    from midiflow.piece.piece import Piece

OUTPUTS = (*table.WRITABLE, *table.AUDIO_FORMATS, *table.SHEET_FORMATS)


def save(
    piece: "Piece", target: Writable, form: str | None, progress: Progress, options: dict[str, Any]
) -> None:
    form = form or table.output_format(name_of(target))
    if form not in OUTPUTS:
        choices = ", ".join(OUTPUTS)
        problem = f"cannot write {quoted(form)}" if form else "cannot tell which format to write"
        raise MidiflowError(f"{problem} (choose from {choices})", file=name_of(target))
    if form in table.AUDIO_FORMATS:
        _save_sound(piece, target, form, Sound(**table.checked_options(options, Sound)), progress)
        return
    if form in table.SHEET_FORMATS:
        from midiflow.piece.sheet_music import checked_layout, save_sheet

        save_sheet(piece, target, form, checked_layout(form, options))
        return
    row, writing = table.format_named(form), Writing(**table.checked_options(options, Writing))
    with reporting(piece.name):
        data = _encoded(piece, row, writing)
    with whole_output(target) as file:
        file.write(data)


def _save_sound(
    piece: "Piece", target: Writable, form: str, sound: Sound, progress: Progress
) -> None:
    signal = piece.signal(sound)
    if not isinstance(piece.content, Song):
        _refuse_own_wave(piece, target, sound)
    with reporting(piece.name), whole_output(target) as file:
        write_audio(signal, file, form, sound, progress)


def _refuse_own_wave(piece: "Piece", target: Writable, sound: Sound) -> None:
    from midiflow.score.musics import Wave
    from midiflow.score.size import leaves

    wave_dir = sound.wave_dir or piece.wave_dir
    for leaf in leaves(piece.music):
        if isinstance(leaf, Wave) and is_same_file(find_wave(leaf, wave_dir), target):
            raise MidiflowError("the output would replace this input", leaf.place)


def _encoded(piece: "Piece", row: table.Format, writing: Writing) -> bytes:
    if writing.align and row.writes != "notation":
        from midiflow.analyse.beats.align import aligned

        piece = piece.like(aligned(piece.barred()))
    if row.writes == "any":
        from midiflow.piece.importing import score_text

        return score_text(piece, writing).encode()
    model = piece.song() if row.writes == "song" else piece.notation()
    data: bytes = row.writer.write(model, writing)
    return data

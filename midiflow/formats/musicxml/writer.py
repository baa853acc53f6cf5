"""A notation, to MusicXML 4.0."""

from collections.abc import Iterator

from midiflow.errors import counted, warn
from midiflow.formats.musicxml.markup import escaped, tag
from midiflow.formats.musicxml.writing.bars import frames_of
from midiflow.formats.musicxml.writing.directions import shared_signs
from midiflow.formats.musicxml.writing.notes import drum_id
from midiflow.formats.musicxml.writing.part import PartWriter
from midiflow.formats.options import Writing
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.notation.model import Notation, Player
from midiflow.notation.parts import instrument_name, printed_parts, with_a_bar
from midiflow.notation.repeats import playing_order

_PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
    '<score-partwise version="4.0">'
)
_SUPPORTS = "".join(tag("supports", element=name, type="yes") for name in ("accidental", "beam"))


def write(notation: Notation, _writing: Writing) -> bytes:
    return musicxml_text(notation).encode()


def musicxml_text(notation: Notation) -> str:
    """A whole score. Each note has an id that `find_note_id` reads."""
    return "\n".join(_lines(with_a_bar(notation))) + "\n"


def _lines(notation: Notation) -> Iterator[str]:
    parts = {f"P{n}": part for n, part in enumerate(printed_parts(notation.players), 1)}
    yield _PROLOGUE
    yield from _heading(notation)
    yield "<part-list>"
    for name, part in parts.items():
        yield _score_part(name, part.name, notation.players[part.staves[0][0]])
    yield "</part-list>"
    order = playing_order(notation.bars)
    frames, shared, moved = frames_of(notation, order), shared_signs(notation.bars), 0
    for name, part in parts.items():
        writer = PartWriter(notation, part, name, order, shared if name == "P1" else ())
        yield f'<part id="{name}">'
        yield from writer.measures(frames)
        yield "</part>"
        moved += writer.notes.moved_by_octaves
    yield "</score-partwise>"
    if moved:
        warn(f"moved {counted(moved, 'note')} by octaves, as MusicXML has only c0 to b9")


def _heading(notation: Notation) -> Iterator[str]:
    """Remarks that MusicXML has a place for go there."""
    if notation.title:
        yield tag("work", tag("work-title", escaped(notation.title)))
    creators = [("composer", notation.composer)] if notation.composer else []
    rights, others = [], []
    for remark in notation.remarks:
        role, _, text = remark.partition(": ")
        if text and role in ("Lyricist", "Poet", "Arranger", "Translator"):
            creators.append((role.lower(), text))
        elif text and role == "Rights":
            rights.append(tag("rights", escaped(text)))
        else:
            others.append(tag("miscellaneous-field", escaped(remark), name="remark"))
    yield tag(
        "identification",
        *(tag("creator", escaped(name), type=role) for role, name in creators),
        *rights,
        tag("encoding", tag("software", "midiflow"), _SUPPORTS),
        tag("miscellaneous", *others) if others else "",
    )


def _score_part(part: str, name: str, player: Player) -> str:
    channel = DRUM_CHANNEL if player.drums else player.channel
    if channel == DRUM_CHANNEL and not player.drums:
        channel = None  # other programs would play drums there
    sound = "" if channel is None else tag("midi-channel", channel + 1)
    sound += "" if player.program is None else tag("midi-program", player.program + 1)
    if player.drums:
        instruments = {
            drum_id(part, key): (_drum_name(key), sound + tag("midi-unpitched", key + 1))
            for key in sorted(
                {head.pitch.key for entry in player.entries() for head in entry.heads}
            )
        }
    else:
        instruments = {f"{part}-I": (instrument_name(player.program or 0), sound)}
    return tag(
        "score-part",
        tag("part-name", escaped(name)),
        *(
            tag("score-instrument", tag("instrument-name", shown), id=instrument)
            for instrument, (shown, _) in instruments.items()
        ),
        *(tag("midi-instrument", own, id=one) for one, (_, own) in instruments.items()),
        id=part,
    )


def _drum_name(key: int) -> str:
    return DRUMS.get(key, f"drum {key}").replace("_", " ").title()

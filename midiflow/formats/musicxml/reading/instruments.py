"""A part's name and sounds, from the list of parts."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from midiflow.formats.musicxml.document import find_number, words
from midiflow.music.gm import find_program


class PartSounds(NamedTuple):
    name: str
    program: int | None
    programs: dict[str | None, int]  # by an instrument's id
    drum_keys: dict[str | None, int]  # likewise


def instruments_of(listed: Element | None) -> PartSounds:
    """Without a MIDI program, a part gets the one that its name or its instrument's names."""
    if listed is None:
        return PartSounds("", None, {}, {})
    programs, keys = _numbers(listed, "midi-program"), _numbers(listed, "midi-unpitched")
    name = words(listed, "part-name")
    named = map(find_program, (words(listed, "score-instrument/instrument-name"), name))
    program = next((one for one in (*programs.values(), *named) if one is not None), None)
    return PartSounds("" if name == "MusicXML Part" else name, program, programs, keys)


def midi_number(instrument: Element, name: str) -> int | None:
    """MusicXML counts programs and drums from 1."""
    number = find_number(instrument.findtext(name))
    return int(number) - 1 if number and 1 <= number <= 128 else None


def _numbers(listed: Element, name: str) -> dict[str | None, int]:
    found = {one.get("id"): midi_number(one, name) for one in listed.findall("midi-instrument")}
    return {instrument: number for instrument, number in found.items() if number is not None}

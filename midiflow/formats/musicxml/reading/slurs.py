"""Slurs, of which a notation has one at a time in each voice."""

from xml.etree.ElementTree import Element

from midiflow.formats.musicxml.reading.measures import Losses, XmlNote


class SlurReader:
    """Marks a slur's notes once both its ends are known."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._open: dict[tuple[str, str], XmlNote] = {}  # by voice and the slur's number
        self._last_ends: dict[str, XmlNote] = {}  # by voice

    def add(self, slurs: list[Element], note: XmlNote) -> None:
        for slur in sorted(slurs, key=lambda slur: slur.get("type") != "stop"):
            name = note.voice, slur.get("number", "1")
            if slur.get("type") == "start":
                self._open[name] = note
            elif slur.get("type") == "stop":
                self._join(self._open.pop(name, None), note)

    def _join(self, first: XmlNote | None, last: XmlNote) -> None:
        before = self._last_ends.get(last.voice)
        if first is None or (before and (first.bar, first.at) < (before.bar, before.at)):
            self._losses.add("slurs between voices or over other slurs")
            return
        first.marks |= {"slur_start"}
        last.marks |= {"slur_end"}
        self._last_ends[last.voice] = last

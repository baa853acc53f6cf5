"""The 2014 edition: French words, and nested lists that are sequences."""

from fractions import Fraction

from attrs import evolve

from midiflow.bounds import check, check_number
from midiflow.compile.timed import partition_to_timed_list
from midiflow.errors import MidiflowError, located, warn
from midiflow.formats.oz.reader import Reader
from midiflow.formats.oz.terms import Kind, Term
from midiflow.formats.oz.values import Fields, plain, unknown_field
from midiflow.music.numbers import exact, whole
from midiflow.music.pitch import A4
from midiflow.score.filters import Echo
from midiflow.score.musics import Merge, Partition
from midiflow.score.partition import Line, Node, Nodes, Note, Silence, notes_of
from midiflow.score.style import Style

# word: (today's word, today's names of its fields)
TRANSLATIONS = {
    "etirer": ("stretch", {"facteur": "factor"}),
    "duree": ("duration", {"secondes": "seconds"}),
    "transpose": ("transpose", {"demitons": "semitones"}),
    "instrument": ("instrument", {"nom": "name"}),
    "silence": ("silence", {"duree": "duration"}),
    "renverser": ("reverse", {}),
    "repetition": ("repeat", {"nombre": "amount"}),
    "clip": ("clip", {"bas": "low", "haut": "high"}),
    "echo": ("echo", {"delai": "delay", "decadence": "decay", "repetition": "repeat"}),
    "fondu": ("fade", {"ouverture": "start", "fermeture": "finish"}),
    "fondu_enchaine": ("crossfade", {"duree": "seconds"}),
    "couper": ("cut", {"debut": "start", "fin": "finish"}),
}
_OWN_WORDS = ["bourdon", "muet", "voix", "echantillon"]
FRENCH = {
    *_OWN_WORDS,
    *(word for word, (today, _) in TRANSLATIONS.items() if word != today),
    *(name for _, names in TRANSLATIONS.values() for name in names),
}


class Reader2014(Reader):
    def vocabulary(self) -> list[str]:
        return [*TRANSLATIONS, *_OWN_WORDS, *super().vocabulary()]

    def sublist(self, term: Term) -> Nodes:
        nodes = self.nodes(term)
        return nodes if any(node.is_part for node in nodes) else (Line(nodes, place=term.place),)

    def record(self, term: Term, fields: Fields) -> Node:
        match term.value:
            case "bourdon" | "muet":
                return self._rhythm(term, fields)
            case "voix":
                return self.build(term, "partition", fields)
            case "echantillon":
                return _sample(term, fields)
            case "repetition" if "duree" in fields:
                return self.build(term, "loop", _renamed(term, fields, {"duree": "duration"}))
            case "instrument" if "nom" in fields and fields["nom"].parts[0].kind is Kind.RECORD:
                shaped = self.build(term, "envelope", _renamed(term, fields, {"nom": "shape"}))
                return Line([shaped], Style(instrument="sine"), place=term.place)
            case "echo" if "delay" not in fields:
                return self._echo(term, _renamed(term, fields, TRANSLATIONS["echo"][1]))
            case "clip" if {"bas", "haut"} <= set(fields):
                _put_in_order(term, fields)
        if term.value not in TRANSLATIONS:
            return super().record(term, fields)
        word, names = TRANSLATIONS[term.value]
        return self.build(term, word, _renamed(term, fields, names))

    def _rhythm(self, term: Term, fields: Fields) -> Node:
        """The body's rhythm on one note; its silences stay."""
        replacement: Nodes = (Silence(),)
        if term.value == "bourdon":
            replacement = self.items(fields.pop("note").parts[0]) if "note" in fields else ()
        if len(replacement) != 1 or not isinstance(note := replacement[0], Note | Silence):
            raise MidiflowError("bourdon needs the field 'note:', with one note")
        rhythm = self.build(term, "partition", fields)
        assert isinstance(rhythm, Partition)
        items = [
            evolve(note, duration=item.duration, style=struck[0].style)
            if (struck := notes_of(item)) and isinstance(note, Note)
            else Silence(item.duration)
            for item in partition_to_timed_list(rhythm.body)
        ]
        return Line(items, place=term.place)

    def _echo(self, term: Term, fields: Fields) -> Node:
        """Today's echo, divided by the sum of its weights."""
        echo = self.build(term, "echo", fields, **({} if "decay" in fields else {"decay": 1}))
        assert isinstance(echo, Echo)
        check("notes", echo.repeat)
        try:
            decay, copies = float(echo.decay), echo.repeat + 1
            total = copies if decay == 1 else (1 - decay**copies) / (1 - decay)
            weight = exact(1 / total)
        except (OverflowError, ZeroDivisionError):
            raise MidiflowError("the weights of this echo have no usable sum") from None
        check_number(weight)
        return Merge([(weight, [echo])], place=term.place)


def _renamed(term: Term, fields: Fields, names: dict[str, str]) -> Fields:
    """Today's names for the fields. One that is in neither language is refused in French."""
    for name, field in fields.items():
        if not name.isdecimal() and name not in (*names, *names.values()):
            raise unknown_field(term, field, list(names))
    return {names.get(name, name): field for name, field in fields.items()}


def _put_in_order(term: Term, fields: Fields) -> None:
    """Programs of 2014 played a clip whose bounds were crossed, so scores have them."""
    if exact(plain(fields["bas"].parts[0])) > exact(plain(fields["haut"].parts[0])):
        warn("bas is above haut; clipped between the two", term.place)
        fields["bas"], fields["haut"] = fields["haut"], fields["bas"]


def _sample(term: Term, fields: Fields) -> Note:
    names = {"hauteur": "pitch", "duree": "duration", "instrument": "instrument"}
    values = {name: field.parts[0] for name, field in _renamed(term, fields, names).items()}
    if "pitch" not in values or not set(values) <= set(names.values()):
        raise MidiflowError("echantillon takes hauteur:, duree: and instrument:")
    with located(values["pitch"].place):
        key = A4 + whole(plain(values["pitch"]))
    duration = plain(values["duration"]) if "duration" in values else Fraction(1)
    instrument = plain(values["instrument"]) if "instrument" in values else "none"
    note = Note(key, duration, place=term.place)
    return note if instrument == "none" else evolve(note, style=Style(instrument=instrument))

"""A tune that has been read, to notation."""

from collections.abc import Sequence
from itertools import chain

from attrs import evolve

from midiflow.errors import MidiflowError, located, quoted
from midiflow.formats.abc.book import AbcLine
from midiflow.formats.abc.reader.measures import check_lengths, check_playing, notation_of
from midiflow.formats.abc.reader.parts import in_order, parse_order
from midiflow.formats.abc.reader.players import grouped
from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.tune import TuneState
from midiflow.formats.abc.reader.voice import AbcMeasure, VoiceState
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import interval_fifths
from midiflow.music.signs import KINDS
from midiflow.notation.aligning import in_shared_bars
from midiflow.notation.model import Direction, Notation, Player


def assembled(tune: TuneState) -> Notation:
    voices = {name: one for name, one in tune.voices.items() if one.last}
    if not voices:
        raise MidiflowError("this tune has no notes")
    for voice in voices.values():
        voice.settle_words()
        voice.measures = [measure for measure in voice.measures if any(measure.layers)]
        if voice.graces:
            tune.problems.leave_out("grace notes after the last note")
    check_lengths(measure for voice in voices.values() for measure in voice.measures)
    _share_signs(list(voices.values()))
    notation = _with_shared_directions(_music(tune, list(voices.values())), tune)
    players = {
        name: _described(player, voice, tune)
        for (name, voice), player in zip(voices.items(), notation.players, strict=True)
    }
    return evolve(
        notation,
        players=tuple(grouped(players, tune.score)),
        title=tune.title,
        composer=tune.composer,
        remarks=tuple(tune.remarks),
    )


def _share_signs(voices: Sequence[VoiceState]) -> None:
    """Repeats and parts that are marked only in the first voice hold for others of its length."""
    lead = voices[0].measures
    for voice in voices[1:]:
        if len(voice.measures) != len(lead):
            continue
        has_repeats = any(measure.passes or measure.opens for measure in voice.measures)
        has_parts = len({measure.part for measure in voice.measures}) > 1
        for measure, model in zip(voice.measures, lead, strict=True):
            if not has_parts:
                measure.part = model.part
            if not has_repeats:
                measure.opens, measure.passes = model.opens, model.passes
                measure.ending, measure.is_double = model.ending, model.is_double


def _music(tune: TuneState, voices: Sequence[VoiceState]) -> Notation:
    """A player for each voice."""

    def passage(measures: Sequence[Sequence[AbcMeasure]]) -> Notation:
        pairs = zip(measures, voices, strict=True)
        return in_shared_bars([notation_of(own, one.is_drums, tune.problems) for own, one in pairs])

    parts: dict[str, list[list[AbcMeasure]]] = {}
    for number, voice in enumerate(voices if tune.order else ()):
        letter = ""
        for measure in voice.measures:
            letter = measure.part[0] if "A" <= measure.part[:1] <= "Z" else letter
            parts.setdefault(letter, [[] for _ in voices])[number].append(measure)
    if not tune.order or not (order := _order(tune.order, set(parts), tune.problems)):
        return passage([voice.measures for voice in voices])
    passages = {name: passage(measures) for name, measures in parts.items()}
    varying = {name for name, own in parts.items() if not any(m.passes for m in chain(*own))}
    with located(tune.problems.place(tune.order.start, len(tune.order.text))):
        notation = in_order(passages, order, varying)
        check_playing(notation)
    return notation


def _order(field: AbcLine, names: set[str], problems: Problems) -> str:
    """The parts to play. It is empty if the header's `P:` names none that the tune has."""
    text, start = field.text, field.start
    with located(problems.place(start, len(text))):
        asked = parse_order(text) or ""
    if not (order := "".join(name for name in asked if name in names)):
        problems.leave_out(f"the order {quoted(text)}, which names no parts of the tune")
        return ""
    if missing := sorted(set(asked) - names):
        problems.mistake(f"the tune has no part {', '.join(missing)}", start)
    if unplayed := sorted(names - set(order) - {""}):
        problems.leave_out(f"part {', '.join(unplayed)}, which P: does not play")
    return order


def _with_shared_directions(notation: Notation, tune: TuneState) -> Notation:
    """The tempo is everyone's, whichever voice it stands in."""
    bars, contents = list(notation.bars), [list(player.bars) for player in notation.players]
    opening = [Direction(ZERO, kind, value) for kind, value in tune.opening_signs()]
    for index, bar in enumerate(bars):
        shared = [] if index else opening
        for own in contents:
            content = own[index]
            if found := [one for one in content.directions if KINDS[one.kind].is_shared]:
                rest = tuple(one for one in content.directions if not KINDS[one.kind].is_shared)
                shared, own[index] = shared + found, content._replace(directions=rest)
        if shared:
            latest = {(one.at, one.kind): one for one in shared}.values()
            bars[index] = bar._replace(directions=tuple(sorted(latest, key=lambda one: one.at)))
    pairs = zip(notation.players, contents, strict=True)
    players = tuple(evolve(player, bars=tuple(own)) for player, own in pairs)
    return Notation(bars=tuple(bars), players=players)


def _described(player: Player, voice: VoiceState, tune: TuneState) -> Player:
    semitones = voice.settings.transpose
    transposition = semitones, interval_fifths(semitones)
    program = tune.program_of(voice)
    return evolve(player, name=voice.name, program=program, transposition=transposition)

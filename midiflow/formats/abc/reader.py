"""ABC text, to the notation of one of its tunes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from attrs import evolve

from midiflow.errors import MidiflowError, Source, counted, located, notify, quoted
from midiflow.formats.abc import fields, form
from midiflow.formats.abc.fields import AbcLine, Tune
from midiflow.formats.abc.form import in_order
from midiflow.formats.abc.music import MusicReader
from midiflow.formats.abc.tune import TuneState
from midiflow.formats.abc.voice import AbcMeasure, Problems, VoiceState
from midiflow.formats.table import Reading
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import interval_fifths
from midiflow.music.signs import KINDS
from midiflow.notation.aligning import in_shared_bars
from midiflow.notation.model import Direction, Notation, Player, PlayerBar

_MARK = re.compile(r"%abc\b|\s*K: *[A-G]")
_OPENING_FIELD = re.compile(r"^[ \t]*[XTML]:", re.MULTILINE)
_KEY_FIELD = re.compile(r"^[ \t]*K:", re.MULTILINE)
# What a file's header may give all its tunes.
_FILE_FIELDS = set("ABCDFGHILMmNORSUZ")
_LIKE_MUSIC = re.compile(r"[A-Ga-gz][,'0-9/)\]-]{0,9} ?:?\|")


def recognises(text: str) -> bool:
    return bool(_MARK.match(text) or (_KEY_FIELD.search(text) and _OPENING_FIELD.search(text)))


def read(source: Source, reading: Reading) -> Notation:
    r"""The tune that `reading` asks for, or the first.

    >>> tune = read(Source("X:1\nT:Jig\nM:6/8\nK:D\nDFA dAF:|"), Reading())
    >>> tune.title, str(tune.bars[0].key), tune.bars[0].passes
    ('Jig', 'D major', 2)
    """
    if reading.encoding is None:
        source = Source(fields.in_declared_charset(source.text), source.name, source.folder)
    tunes, problems = fields.tunes_of(source.text), Problems(source)
    chosen, state = _chosen(tunes, reading.tune), TuneState(problems)
    for line in fields.lines_of(source.text, 0, tunes[0].start):
        if line.field in _FILE_FIELDS:
            state.follow(line)
    _read_lines(fields.lines_of(source.text, chosen.start, chosen.end), state, source.text, chosen)
    with located(problems.place(chosen.start)):
        notation = assembled(state)
    problems.report(problems.place(chosen.start) if len(tunes) > 1 else None)
    return notation


def _chosen(tunes: list[Tune], wanted: str | None) -> Tune:
    found = tunes if wanted is None else fields.matching_tunes(tunes, wanted)
    if len(found) > 1:
        title = f", {quoted(found[0].title)}" if found[0].title else ""
        which = counted(len(found), "tune") + (f" that fit {quoted(wanted)}" if wanted else "")
        notify(f"took the first of {which}{title}; `tune={found[1].label}` takes the next")
    return found[0]


def _read_lines(lines: Iterator[AbcLine], state: TuneState, text: str, tune: Tune) -> None:
    """An empty line ends a tune, unless its header has them too, as double-spaced text does."""
    music, has_key = MusicReader(state), _KEY_FIELD.search(text, tune.start, tune.end)
    has_music = is_spaced = has_field = False
    for line in lines:
        if line.field != fields.MUSIC:
            state.follow(line)
            has_field = True
        elif not line.text:
            is_spaced = is_spaced or (state.is_in_header and has_field)
            if has_music and not is_spaced:
                break
        elif state.is_in_header and has_key and not _LIKE_MUSIC.search(line.text):
            state.problems.leave_out("text between the header's fields")
        else:
            if state.is_in_header:
                state.problems.mistake("no K: before the music: taken as C major", line.start)
                state.end_header()
            music.read(line)
            has_music = True
    music.close_brackets()
    _read_afterword(lines, state)


def _read_afterword(lines: Iterator[AbcLine], state: TuneState) -> None:
    for line in lines:
        if line.field == "W":
            state.follow(line)
        elif line.field == fields.MUSIC and _LIKE_MUSIC.search(line.text):
            message = "left out this music: the empty line before it ends the tune"
            state.problems.mistake(message, line.start)
            return


def assembled(tune: TuneState) -> Notation:
    voices = {name: one for name, one in tune.voices.items() if one.last}
    if not voices:
        raise MidiflowError("this tune has no notes")
    for voice in voices.values():
        voice.settle_words()
        voice.measures = [measure for measure in voice.measures if any(measure.layers)]
        if voice.graces:
            tune.problems.leave_out("grace notes after the last note")
    form.check_lengths(measure for voice in voices.values() for measure in voice.measures)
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
        return in_shared_bars(
            [form.notation_of(own, one.is_drums, tune.problems) for own, one in pairs]
        )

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
        form.check_playing(notation)
    return notation


def _order(field: AbcLine, names: set[str], problems: Problems) -> str:
    """The parts to play. It is empty if the header's `P:` names none that the tune has."""
    text, start = field.text, field.start
    with located(problems.place(start, len(text))):
        asked = form.parse_order(text) or ""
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


Staves = list[list[str]]  # the voices on each of a player's staves
_SIGN = re.compile(r"[(){}]|[^\s(){}\[\]|*]+")


def grouped(voices: Mapping[str, Player], score: str) -> list[Player]:
    """Voices in `( )` share a staff and those in `{ }` a player, unless they differ in sound."""
    players, left = [], dict(voices)
    for staves in _layout(score):
        found = [[left.pop(name) for name in staff if name in left] for staff in staves]
        players += _players([staff for staff in found if staff])
    return [*players, *(_merged([[voice]]) for voice in left.values())]


def _layout(score: str) -> Iterator[Staves]:
    staves: Staves = []
    is_braced = is_shared = False
    for sign in _SIGN.findall(score):
        if sign in "{}":
            is_braced = sign == "{"
        elif sign in "()":
            is_shared = sign == "("
            staves += [[]] if is_shared else []
        elif is_shared:
            staves[-1].append(sign)
        else:
            staves.append([sign])
        if not is_braced and not is_shared:
            yield staves
            staves = []
    yield staves


def _players(staves: Sequence[Sequence[Player]]) -> list[Player]:
    voices = [voice for staff in staves for voice in staff]
    programs = {voice.program for voice in voices} - {None}
    is_one_sound = len(programs) < 2 and len({(v.drums, v.transposition) for v in voices}) == 1
    names = {next((voice.name for voice in staff if voice.name), "") for staff in staves} - {""}
    if is_one_sound and len(names) < 2:
        return [_merged(staves)]
    if len(staves) > 1:
        return [player for staff in staves for player in _players([staff])]
    return [_merged([[voice]]) for voice in voices]


def _merged(staves: Sequence[Sequence[Player]]) -> Player:
    placed = [(number, voice) for number, staff in enumerate(staves, 1) for voice in staff]
    first = placed[0][1]
    if len(placed) == 1:
        return first
    bars, layers = [PlayerBar()] * len(first.bars), 0
    for staff, voice in placed:
        bars = [_joined(*pair, staff, layers) for pair in zip(bars, voice.bars, strict=True)]
        layers += max((one.voice for bar in voice.bars for one in bar.voices), default=0)
    name = ", ".join(dict.fromkeys(voice.name for _, voice in placed if voice.name))
    program = next((voice.program for _, voice in placed if voice.program is not None), None)
    return evolve(first, bars=tuple(bars), name=name, program=program, staves=len(staves))


def _joined(bar: PlayerBar, other: PlayerBar, staff: int, layers: int) -> PlayerBar:
    """What several voices say at one time is said once."""
    voices = (one._replace(voice=one.voice + layers, staff=staff) for one in other.voices)
    said = {one[:3] for one in bar.directions if one.kind != "clef"}
    directions = [one._replace(staff=staff) for one in other.directions if one[:3] not in said]
    in_order = sorted(dict.fromkeys([*bar.directions, *directions]), key=lambda one: one.at)
    return PlayerBar((*bar.voices, *voices), tuple(in_order))

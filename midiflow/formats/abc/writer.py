"""Notation, to an ABC tune, with such repeats as every program plays alike."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from midiflow.errors import MidiflowError, warn
from midiflow.formats.abc.fields import (
    MODE_LABEL,
    REMARKS,
    escaped,
    field_line,
    parse_key,
    signature_of,
)
from midiflow.formats.abc.voice_text import (
    AbcVoice,
    BarText,
    NoteSyllables,
    VoiceWriter,
    clef_text,
    drum_places,
    fewest_voices,
    key_text,
    length_text,
    natural_text,
    tempo_text,
    written_key,
)
from midiflow.formats.table import Writing
from midiflow.music.gm import DRUM_CHANNEL, DRUMS, MELODIC_CHANNELS
from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.notation import repeats
from midiflow.notation.model import Bar, Direction, Notation, Player
from midiflow.notation.parts import with_a_bar
from midiflow.notation.repeats import RepeatBlock
from midiflow.notation.values import meters_of
from midiflow.notation.verses import copied

# In quarter notes, each with what it must save to be chosen: readers are used to eighths.
_UNITS = {Fraction(1, 2): 1.0, Fraction(1): 1.5, Fraction(1, 4): 1.25}


def write(notation: Notation, _: Writing) -> bytes:
    """One tune, in UTF-8.

    >>> import midiflow as mf
    >>> piece = mf.load(b"song(key:'G major' [track([g4 a4/2 b4/2 f#4*2])])")
    >>> write(piece.notation(), Writing()).decode().splitlines()[-2:]
    ['K:G', 'G2 AB F4 |]']
    """
    notation = with_plain_repeats(with_a_bar(notation))
    (voices, score), bars = fewest_voices(notation), notation.bars
    unit, drums = _unit(notation), drum_places(notation.players)
    tempo, shared = _shared_directions(bars)
    texts = [_voice_text(voice, bars, shared, VoiceWriter(voice, unit, drums)) for voice in voices]
    fields, verses = remark_fields(notation)
    lines = [
        "%abc-2.1",
        "X:1",
        field_line("T", notation.title),
        *fields,
        f"M:{bars[0].meter[0]}/{bars[0].meter[1]}",
        f"L:{unit / 4}",
        *([f"Q:{tempo_text(tempo, bars[0].meter)}"] if tempo else []),
        *([f"%%score {score}"] if len(voices) > 1 else []),
        *playing_as_written(notation, unit),
        *key_and_voices(notation, voices, drums),
        *body_lines(bars, texts),
        *verses,
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _unit(notation: Notation) -> Fraction:
    """The one that needs the fewest figures."""
    entries = (entry for player in notation.players for entry in player.entries())
    lengths = Counter(entry.length for entry in entries if entry.length)

    def cost(unit: Fraction) -> float:
        return _UNITS[unit] * sum(n * len(length_text(one / unit)) for one, n in lengths.items())

    return min(_UNITS, key=cost)


def _shared_directions(bars: Sequence[Bar]) -> tuple[Fraction | None, list[list[Direction]]]:
    """The header's tempo, and what the top voice says for all in each bar."""
    shared = [list(bar.directions) for bar in bars]
    for index, bar in enumerate(bars):
        if bool(bar.swing) != bool(index and bars[index - 1].swing):
            shared[index].append(Direction(ZERO, "words", "Swing" if bar.swing else "Straight"))
    opening = [one for one in shared[0] if one.kind == "tempo" and not one.at]
    is_restated = bars[0].opens_repeat and any(
        one.kind == "tempo" for own in shared for one in own if one not in opening
    )
    if not is_restated:
        shared[0] = [one for one in shared[0] if one not in opening]
    return Fraction(opening[-1].value) if opening else None, shared


def _voice_text(
    voice: AbcVoice, bars: Sequence[Bar], shared: Sequence[list[Direction]], writer: VoiceWriter
) -> list[BarText]:
    texts = []
    for index, (bar, meter) in enumerate(zip(bars, meters_of(bars), strict=True)):
        own = [
            one
            for one in voice.player.bars[index].directions
            if one.kind == "instrument"
            or (voice.is_first and one.kind != "clef" and one.staff == voice.staff)
        ]
        directions = shared[index] + own if voice.number == 1 else own
        texts.append(writer.write(index, bar, meter, sorted(directions, key=lambda one: one.at)))
    if writer.has_graces:
        warn("left out grace notes after the last note")
    return texts


_MOST_PASSES = 4  # abc2midi stops there


def with_plain_repeats(notation: Notation) -> Notation:
    """The same music. A repeat is played twice or has numbered endings; the rest is written out."""
    order, bars = repeats.playing_order(notation.bars), repeats.without_jumps(notation.bars)
    choices = {start: _plain(block) for start, block in repeats.repeat_blocks(bars).items()}
    blocks = repeats.blocks_along(order, lambda turn: choices.get(order[turn], ()))
    return copied(notation, [bar for block in blocks for bar in repeats.with_signs(bars, block)])


def _plain(block: RepeatBlock) -> list[RepeatBlock]:
    """The ways to write a repeat, or its first passes. Only endings can count beyond two."""
    if _has_plain_endings(block):
        return [block._replace(amount=max(2, sum(len(passes) for passes, _ in block.endings)))]
    once = range(block.body.start, block.lists[:2][-1].stop)
    counted = [
        RepeatBlock(
            once[:-1], amount, ((tuple(range(1, amount)), once[-1:]), ((amount,), once[-1:]))
        )
        for amount in range(_MOST_PASSES, 2, -1)
    ]
    return [*filter(_has_plain_endings, counted), RepeatBlock(once, 2)]


def _has_plain_endings(block: RepeatBlock) -> bool:
    """Whether they number all passes, and the last stands alone at the end."""
    numbers = sorted(number for passes, _ in block.endings for number in passes)
    if not block.body or not 0 < len(numbers) <= _MOST_PASSES:
        return False
    is_numbered = numbers == list(range(1, len(numbers) + 1)) and 1 in block.endings[0][0]
    return is_numbered and block.endings[-1][0] == (len(numbers),)


# abc2midi delays a note by its grace notes, so each gets only this share of a quarter note.
_GRACE = Fraction(1, 64)
_FIELD_OF_LABEL = {label: field for field, label in REMARKS.items()}


def remark_fields(notation: Notation) -> tuple[list[str], list[str]]:
    """Fields for the header, and the lines of words that follow the tune."""
    fields, verses = [field_line("C", notation.composer)] if notation.composer else [], []
    for remark in notation.remarks:
        label, _, text = remark.partition(": ")
        if label in _FIELD_OF_LABEL:
            fields.append(field_line(_FIELD_OF_LABEL[label], text))
        elif label != MODE_LABEL:
            verses += [field_line("W", line) for line in remark.splitlines()]
    return sorted(fields, key=lambda field: field[0] != "T"), verses


def playing_as_written(notation: Notation, unit: Fraction) -> Iterator[str]:
    """Unless told, abc2midi spreads chords, lingers on graces and fades out over hairpins."""
    entries = [entry for player in notation.players for entry in player.entries()]
    if any(len(entry.heads) > 1 for entry in entries):
        yield "%%MIDI chordattack 0"
    if any(not entry.length for entry in entries):
        yield f"%%MIDI gracedivider {unit / _GRACE}"
    bars = (bar for player in notation.players for bar in player.bars)
    if any((one.kind, one.value) == ("hairpin", "dim") for bar in bars for one in bar.directions):
        yield "%%MIDI deltaloudness 0"


def _opening_key(notation: Notation) -> str:
    """With the mode that a remark names, if it still has the tune's signature."""
    key = notation.bars[0].key
    for remark in notation.remarks:
        label, _, text = remark.partition(": ")
        with suppress(MidiflowError):
            signature = parse_key(text if label == MODE_LABEL else "", signature_of(key))[0]
            if signature.mode and signature.key == key:
                tonic, mode = signature.mode.split()
                return tonic + mode[:3]
    return key_text(key)


def key_and_voices(
    notation: Notation, voices: Sequence[AbcVoice], drums: Mapping[int, Pitch]
) -> Iterator[str]:
    first = notation.bars[0]
    is_alone = (
        len(voices) == 1 and not voices[0].name and written_key(voices[0], first) == first.key
    )
    yield " ".join([f"K:{_opening_key(notation)}", *(_properties(voices[0]) if is_alone else [])])
    for key, place in drums.items():
        yield f"%%MIDI drummap {natural_text(place)} {key} % {DRUMS.get(key, 'drum')}"
    for voice, channel in zip(voices, _channels(voices), strict=True):
        if not is_alone:
            yield " ".join([f"V:{voice.number}", *_properties(voice)])
        if (own := written_key(voice, first)) != first.key:
            yield f"K:{'none' if voice.player.drums else key_text(own)}"
        if channel is not None:
            yield f"%%MIDI channel {channel + 1}"
        if voice.player.program is not None and (voice.player.program or not voice.player.drums):
            yield f"%%MIDI program {voice.player.program}"
        directions = (one for bar in voice.player.bars for one in bar.directions)
        if voice.is_first and any(one.kind == "chord" for one in directions):
            yield "%%MIDI gchordoff"


def _properties(voice: AbcVoice) -> Iterator[str]:
    if name := escaped(voice.name, also='"'):
        yield f'name="{name}"'
    if voice.clefs[0] != "treble":
        yield clef_text(voice.clefs[0])
    if not voice.player.drums and (semitones := voice.player.transposition[0]):
        yield f"transpose={semitones}"


def _channels(voices: Sequence[AbcVoice]) -> list[int | None]:
    """abc2midi gives each voice a channel while they last. Beyond that, one program shares one."""
    programs = list(
        dict.fromkeys(voice.player.program for voice in voices if not voice.player.drums)
    )
    # It keeps two for chord symbols.
    is_crowded = len(voices) > len(MELODIC_CHANNELS) - 2

    def channel(player: Player) -> int | None:
        if player.drums:
            return DRUM_CHANNEL
        turn = programs.index(player.program) % len(MELODIC_CHANNELS)
        return MELODIC_CHANNELS[turn] if is_crowded else None

    return [channel(voice.player) for voice in voices]


_BARS_A_LINE = 4
# In characters: a line, and a further ending that may still join a full one.
_WIDEST, _SHORT_ENDING = 160, 25


def body_lines(bars: Sequence[Bar], voices: Sequence[Sequence[BarText]]) -> list[str]:
    """Each voice's line of the same bars, then each one's next."""
    lines = []
    widths = [max(len(voice[index].text) for voice in voices) for index in range(len(bars))]
    for system in _systems(bars, widths):
        if section := bars[system.start].section:
            lines.append(field_line("P", section))
        elif len(voices) > 1:
            lines.append("%")
        for number, voice in enumerate(voices, 1):
            music = "".join(
                _opening(bars, n, n == system.start) + voice[n].text + _closing(bars, n)
                for n in system
            )
            lines.append(f"[V:{number}] {music}" if len(voices) > 1 else music)
            lines += _verses([slot for n in system for slot in voice[n].slots])
    return lines


def _systems(bars: Sequence[Bar], widths: Sequence[int]) -> Iterator[range]:
    """A repeat or a section starts a line. Upbeats and further endings do not count as bars."""
    start = counted = width = 0
    for index, bar in enumerate(bars):
        before = bars[index - 1]
        is_further = bool(bar.ending) and 1 not in bar.ending and widths[index] < _SHORT_ENDING
        is_apart = bar.opens_repeat or ((before.passes or before.ending) and not bar.ending)
        is_full = (counted >= _BARS_A_LINE and not is_further) or width + widths[index] > _WIDEST
        if index > start and (bar.section or (counted and (is_apart or is_full))):
            yield range(start, index)
            start, counted, width = index, 0, 0
        counted += index > start or not bar.is_short
        width += widths[index] + len(" | ")
    if bars:
        yield range(start, len(bars))


def _starts_ending(bars: Sequence[Bar], index: int) -> bool:
    return bool(bars[index].ending) and bars[index].ending != bars[index - 1].ending


def _opening(bars: Sequence[Bar], index: int, starts_line: bool) -> str:
    """What follows the bar line before, or starts the line."""
    if _starts_ending(bars, index):
        return ("[" if starts_line else "") + _numbers_text(bars[index].ending) + " "
    if bars[index].opens_repeat:
        return "|: " if starts_line else ": "
    return "" if starts_line else " "


def _numbers_text(numbers: Sequence[int]) -> str:
    is_range = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))


def _closing(bars: Sequence[Bar], index: int) -> str:
    bar = bars[index]
    if bar.passes:
        return " :|"
    if index == len(bars) - 1:
        return " |]"
    after = bars[index + 1]
    return " ||" if (bar.ending or after.section) and not after.ending else " |"


def _verses(slots: Sequence[NoteSyllables]) -> list[str]:
    verses = max((one.verse for slot in slots for one in slot or ()), default=0)
    return [f"w:{_verse(slots, verse)}" for verse in range(1, verses + 1)]


def _verse(slots: Sequence[NoteSyllables], verse: int) -> str:
    """ABC gives a tied note a syllable of its own."""
    words, latest = [], None
    stop = 1  # after the last syllable and the note that it holds
    for slot in slots:
        syllable = next((one for one in slot or () if one.verse == verse), None)
        if syllable and (text := _syllable_text(syllable)):
            words.append(text + ("-" if syllable.hyphen else " "))
            latest, stop = syllable, len(words) + syllable.held
        elif latest and (latest.held or slot is None):
            words.append("_ ")
            stop += slot is None and len(words) <= stop + 1
        else:
            words.append("* ")
    return "".join(words[:stop]).rstrip()


def _syllable_text(syllable: Syllable) -> str:
    return "~".join(escaped(syllable.text, also="_*|~").replace("-", "\\-").split())

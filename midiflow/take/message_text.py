"""The messages of a take's row, as text and back."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby, pairwise

from midiflow.errors import MidiflowError, located, quoted, suggestion
from midiflow.music import messages as midi
from midiflow.music.gm import PROGRAM_NUMBERS
from midiflow.music.messages import NOTE_OFF, NOTE_ON, SYSEX, TEXTS, Message
from midiflow.music.pitch import key_name
from midiflow.score.settings import SETTINGS, Dialect, Value, describe, encode
from midiflow.score.tokens import is_atom, number, quote
from midiflow.take.model import NO_NUANCE, Item, Role
from midiflow.take.note_text import TakeScanner, bracketed, marks, read_marks, runs
from midiflow.take.placing import is_pedal

_SIGNS = {Role.SENT: ":", Role.WRITTEN: "=", Role.SPELT: "~", Role.NOTE: ":", Role.PLACED: ""}
CURVES = {"tempo"} | {
    name
    for name, codec in SETTINGS.items()
    if codec.status in (midi.CONTROL, midi.BEND, midi.PRESSURE)
}
_SHORT_NAMES = {program: name for name, program in PROGRAM_NUMBERS.items()}  # they come last
PEDAL_WORDS = {"pedal": 127, "pedal_up": 0}
_LONGEST_TEXT = 48  # characters between quotes, with their escapes
# Bytes: so many are a list of numbers; so many fill a line in hex; so many stay on a single one.
_FEW_BYTES, _LINE_OF_BYTES, _TOO_MANY_BYTES = 20, 24, 256


def item_tokens(items: Sequence[Item], channel: int, dialect: Dialect) -> list[str]:
    """Items in their order. Those of one controller make a curve, where the order allows."""
    tokens: list[str] = []
    tick = 0
    for (start, own_channel, is_written), groups in groupby(_groups(items, dialect), _heading):
        opening = f"@{(tick := start)} " if start != tick else ""
        if own_channel is not None and own_channel != channel:
            opening += f"channel:{(channel := own_channel)} "
        own = [token for group in groups for token in _group_tokens(group, dialect)]
        tokens += bracketed(bracketed(own, "written(", ")") if is_written else own, opening, "")
    return tokens


def _heading(group: list[Item]) -> tuple[int, int | None, bool]:
    tick, (status, *_), role = group[0][:3]
    return tick, status & 15 if status < SYSEX else None, role is Role.WRITTEN


def _groups(items: Sequence[Item], dialect: Dialect) -> list[list[Item]]:
    groups: list[list[Item]] = []
    curves: dict[tuple[str, int, Role], int] = {}
    tick, latest = None, -1  # the last group that has an item at this tick
    for item in items:
        name = _described(item.message, dialect)[0]
        key, latest = (name, item.message.status, item.role), latest if item.tick == tick else -1
        is_point = name in CURVES and item.role is not Role.PLACED and not _pedal_mark(item)
        if not is_point or curves.get(key, -2) < latest:
            curves[key] = len(groups)
            groups.append([])
        tick, latest = item.tick, curves[key]
        groups[latest].append(item)
    return groups


@lru_cache(maxsize=8192)
def _described(message: Message, dialect: Dialect) -> tuple[str, Value]:
    if message.status < midi.KEY_PRESSURE:
        name = "note" if message.status & 0xF0 == NOTE_ON else "note_off"
        return name, (key_name(message.first), Fraction(message.second))
    name, value = describe(message, dialect)
    return name, _SHORT_NAMES[message.first] if name == "instrument" else value


def _pedal_mark(item: Item) -> str | None:
    if item.role is not Role.WRITTEN or not is_pedal(item.message):
        return None
    return next((word for word, value in PEDAL_WORDS.items() if value == item.message.second), None)


def _group_tokens(group: list[Item], dialect: Dialect) -> list[str]:
    (name, value), role = _described(group[0].message, dialect), group[0].role
    if role is Role.PLACED or _pedal_mark(group[0]):
        return [_pedal_mark(group[0]) or name]
    if len(group) > 1:
        return bracketed(_curve(group, dialect), f"{name}{_SIGNS[role]}[")
    suffix = (f"#{group[0].length}" if role is Role.NOTE else "") + marks(group[0].nuance)
    return bracketed(_value_tokens(name, value), name + _SIGNS[role], suffix)


def _scalar(value: Value) -> str:
    if isinstance(value, tuple):
        return "#".join(map(_scalar, value))
    return number(value).replace("~", "-") if isinstance(value, Fraction) else str(value)


def _value_tokens(name: str, value: Value) -> list[str]:
    if isinstance(value, bytes):
        if len(value) <= _FEW_BYTES:
            return bracketed(list(map(str, value)))
        size = _LINE_OF_BYTES if len(value) <= _TOO_MANY_BYTES else len(value)
        return bracketed([f"0x{value[at : at + size].hex()}" for at in range(0, len(value), size)])
    if not isinstance(value, str) or (name not in TEXTS and is_atom(value)):
        return [_scalar(value)]
    return text_tokens(value)


def text_tokens(value: str) -> list[str]:
    """Quoted text. A long one is cut into pieces that `#` joins."""
    whole = quote(value)
    is_binary = len(value) > _TOO_MANY_BYTES and len(whole) > 2 * len(value)
    if len(whole) <= _LONGEST_TEXT or is_binary:
        return [whole]
    chunks, width = [""], 0
    for character in value:
        if (width := width + len(quote(character)) - 2) > _LONGEST_TEXT:
            width = len(quote(character)) - 2
            chunks.append("")
        chunks[-1] += character
    return [*(quote(chunk) + "#" for chunk in chunks[:-1]), quote(chunks[-1])]


def _curve(items: list[Item], dialect: Dialect) -> list[str]:
    """Values, each with the ticks to the next unless those are as before."""
    values = [_scalar(_described(item.message, dialect)[1]) for item in items]
    steps = [after.tick - item.tick for item, after in pairwise(items)]
    tokens: list[str] = []
    first = 0
    for step, same in groupby([*steps, steps[-1]]):
        own = values[first : (first := first + len(list(same)))]
        if len(own) > 2 and len(set(own)) == 1:
            own = [own[0], f"x{len(own)}"]
        elif len(own) > 2 and "." not in "".join(own):
            own = [token for token, _ in runs(list(map(int, own)), any_step=True)]
        tokens += [f"{own[0]}#{step}", *own[1:]]
    return tokens


_NUMBER = re.compile(r"-?[0-9]{1,18}(?:\.[0-9]{1,18})?")
_HEX = re.compile(r"0x(?:[0-9a-fA-F]{2})+")
_NOTE = re.compile(r"([a-g]#?-?[0-9])#([0-9]+)(?:#([0-9]+))?(.*)")


class ItemReader:
    """Reads the items of one row, token by token. The inverse of `item_tokens`."""

    def __init__(self, scanner: TakeScanner, channel: int, dialect: Dialect) -> None:
        self._scanner, self._channel, self._dialect = scanner, channel, dialect
        self._tick, self._items = 0, list[Item]()

    def items(self) -> tuple[Item, ...]:
        return tuple(sorted(self._items, key=lambda item: item.tick))

    def read(self) -> None:
        scanner, token = self._scanner, self._scanner.token
        if token[0] == "@":
            self._tick = scanner.whole(token[1:])
        elif token == "channel:":
            self._channel = scanner.whole(scanner.advance(), 0, 15)
        elif token == "written(":
            for field in scanner.fields():
                self._read_mark(field)
        elif token in ("note:", "note_off:"):
            self._read_note(token == "note:")
        elif token in SETTINGS and (codec := SETTINGS[token]).status < SYSEX:
            message = Message(codec.status | self._channel, codec.first or 0)
            self._items.append(Item(self._tick, message, Role.PLACED))
        elif token[-1] == ":" or (token[-1] == "~" and token[:-1] in TEXTS):
            self._read_setting(token[:-1], Role.SENT if token[-1] == ":" else Role.SPELT)
        else:
            raise scanner.expected("a message such as volume:100, or a tick such as @240")

    def _read_mark(self, token: str) -> None:
        if token in PEDAL_WORDS:
            message = Message(midi.CONTROL | self._channel, midi.SUSTAIN, PEDAL_WORDS[token])
            self._items.append(Item(self._tick, message, Role.WRITTEN))
        elif token[-1] == "=":
            self._read_setting(token[:-1], Role.WRITTEN)
        else:
            raise self._scanner.expected("a mark of the music, such as tempo=120")

    def _read_note(self, is_on: bool) -> None:
        scanner = self._scanner
        found = _NOTE.fullmatch(scanner.advance())
        if not found or is_on != bool(found[3]) or not 0 <= scanner.key(found[1]) < 128:
            raise scanner.expected(
                "a key, a velocity" + (" and ticks, as in c4#90#240" if is_on else "")
            )
        status = (NOTE_ON if is_on else NOTE_OFF) | self._channel
        message = Message(status, scanner.key(found[1]), scanner.whole(found[2], is_on, 127))
        role, length = Role.NOTE if is_on else Role.SENT, scanner.whole(found[3] or "0")
        self._items.append(Item(self._tick, message, role, read_marks(scanner, found[4]), length))

    def _read_setting(self, name: str, role: Role) -> None:
        scanner, nuance = self._scanner, NO_NUANCE
        if name not in SETTINGS:
            problem = f"unknown message {quoted(name)}{suggestion(name, SETTINGS)}"
            raise MidiflowError(problem, scanner.place)
        value: Value
        if scanner.advance() == "[" and name in CURVES:
            self._items += [
                Item(tick, self._message(name, _value(text)), role) for tick, text in self._points()
            ]
            return
        if scanner.token == "[":
            value = b"".join(map(self._bytes, scanner.members()))
        elif scanner.token[:1] in ("'", '"'):
            value, suffix = scanner.text()
            nuance = read_marks(scanner, suffix)
        elif scanner.token[:1] in ("", ")", "]"):
            raise scanner.expected(f"a value for {name}")
        else:
            value = _value(scanner.token)
        self._items.append(Item(self._tick, self._message(name, value), role, nuance))

    def _message(self, name: str, value: Value) -> Message:
        try:
            return _encoded(name, value, self._channel, self._dialect)
        except MidiflowError:
            with located(self._scanner.place):
                raise

    def _bytes(self, token: str) -> bytes:
        if _HEX.fullmatch(token):
            return bytes.fromhex(token[2:])
        return bytes([self._scanner.whole(token, 0, 255)])

    def _points(self) -> Iterator[tuple[int, str]]:
        scanner, tick, step, values = self._scanner, self._tick, 0, list[str]()
        for token in scanner.members():
            text, _, own_step = token.partition("#")
            if (more := scanner.more_times(bool(values))) is not None:
                values = values[-1:] * more or values[-1:]
                if not more:
                    continue
            else:
                step = scanner.whole(own_step, 0) if own_step else step
                values = list(map(str, scanner.run(text))) if ".." in text else [text]
            for value in values:
                yield tick, value
                tick += step


@lru_cache(maxsize=4096)
def _value(text: str) -> Value:
    if _NUMBER.fullmatch(text):
        return Fraction(text)
    parts = re.split(r"(?<=[0-9])#", text)
    return tuple(map(_value, parts)) if len(parts) > 1 else text


@lru_cache(maxsize=8192)
def _encoded(name: str, value: Value, channel: int, dialect: Dialect) -> Message:
    messages = encode(name, value, channel, dialect)
    if len(messages) != 1:
        raise MidiflowError(f"{name} takes one value here")
    return messages[0]

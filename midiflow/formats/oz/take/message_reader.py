"""The text of a take's row, to its messages."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from midiflow.errors import MidiflowError, located, quoted, suggestion
from midiflow.formats.oz.take.messages import CURVES, PEDAL_WORDS
from midiflow.formats.oz.take.notes import read_marks
from midiflow.formats.oz.take.scanner import TakeScanner
from midiflow.music import messages as midi
from midiflow.music.messages import NOTE_OFF, NOTE_ON, SYSEX, TEXTS, Message
from midiflow.score.settings import SETTINGS, Dialect, Value, encode
from midiflow.score.take import NO_NUANCE, Item, Role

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

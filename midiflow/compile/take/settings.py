"""The music's tempo, meter, key, instruments and controllers, over those of the file.

While the music says what it said when the take was made, the file's own messages are sent. Where it
says otherwise, its value replaces theirs; a tempo or a volume scales them.
"""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from midiflow.compile.take.music import SONG, MusicMessage
from midiflow.compile.take.placing import Placed, is_pedal, sent_by_music, setting_of
from midiflow.music import messages as midi
from midiflow.music.messages import (
    CONTROL,
    META,
    PROGRAM,
    SLOWEST_TEMPO,
    TEMPO,
    Message,
    tempo_message,
)
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.score.take import PlayedTrack, Role

Setting = tuple[int, int]
TimedMessage = tuple[int, Message]
_WRITTEN, _SAID, _SENT, _REJOINED = range(4)


class History(NamedTuple):
    """What the music said of a setting when the take was made, and what it says now."""

    written: list[TimedMessage]
    said: list[TimedMessage]

    @property
    def is_changed(self) -> bool:
        return dict(self.written) != dict(self.said)  # the last at each tick counts


Histories = dict[tuple[int, Setting], History]  # by the take's track, or `SONG`


def histories(placed: list[Placed], cues: list[MusicMessage], homes: dict[int, int]) -> Histories:
    found = defaultdict[tuple[int, Setting], History](lambda: History([], []))
    for tick, track, item, _ in placed:
        if item.role is Role.WRITTEN and (setting := setting_of(item.message)):
            history = found[SONG if setting[0] == META else track, setting]
            history.written.append((tick, item.message))
    for tick, owner, message in cues:
        if setting := setting_of(message):
            history = found[SONG if setting[0] == META else homes[owner], setting]
            history.said.append((tick, message))
    return dict(found)


def with_settings(
    placed: list[Placed],
    settings: Histories,
    tracks: list[PlayedTrack],
    set_up: int,
    rejoins: list[int],
) -> list[Placed]:
    """Send the music's settings. A new one waits for the file's `set_up`, which could undo it.

    `rejoins` has the last tick of each inserted passage.
    """
    changed = {key: history for key, history in settings.items() if history.is_changed}
    wanted = {setting for _, setting in changed}
    sent, places = defaultdict[tuple[int, Setting], list[int]](list), {}
    for index, (tick, track, item, _) in enumerate(placed if changed else []):
        if (setting := setting_of(item.message)) in wanted and setting:
            if item.role is Role.SENT:
                sent[SONG if setting[0] == META else tracks[track].port, setting].append(index)
            elif item.role is Role.PLACED:
                places[track, tick, setting] = index
    result: list[Placed | None] = list(placed)
    for (track, setting), history in changed.items():
        indices = sent[SONG if track == SONG else tracks[track].port, setting]
        if indices or history.written:
            own = [(index, each) for index in indices if (each := result[index])]
            added = _Override(setting, history, own, result, rejoins).added
            if track != SONG:
                added = [(max(tick, set_up), message) for tick, message in added]
        else:
            added = history.said
        for tick, message in added:
            if (place := places.pop((track, tick, setting), None)) is not None:
                result[place] = placed[place].sending(message)
            else:
                result.append(sent_by_music(tick, max(track, 0), message))
    return [each for each in result if each and each.item.role is Role.SENT]


class _Override:
    """Rewrites the file's messages of one setting in `result`, and lists those to be `added`."""

    def __init__(
        self,
        setting: Setting,
        history: History,
        sent: list[tuple[int, Placed]],
        result: list[Placed | None],
        rejoins: list[int],
    ) -> None:
        self._setting, self._result = setting, result
        sent = sorted(sent, key=lambda row: row[1].tick)
        self._old = self._new = self._own = _initial(setting, [each.message for _, each in sent])
        early = _anticipations(history, sent) if setting[0] & 0xF0 == PROGRAM else {}
        events = [
            (early.get(tick, tick), kind, message, -1)
            for kind, timed in ((_WRITTEN, history.written), (_SAID, history.said))
            for tick, message in timed
        ]
        events += [(each.tick, _SENT, each.message, index) for index, each in sent]
        if is_pedal(pedal := Message(*setting)):  # a copied bar's pedalling ends with the bar
            events += [(tick, _REJOINED, pedal, -1) for tick in rejoins]
        self.added: list[TimedMessage] = []
        self._latest = self._own
        events.sort(key=lambda event: event[:2])
        for tick, group in groupby(events, lambda event: event[0]):
            self._follow(tick, [event[1:] for event in group])

    def _follow(self, tick: int, events: list[tuple[int, Message, int]]) -> None:
        before, was_changed, said = self._heard(), self._old != self._new, []
        for kind, message, index in events:
            if kind == _WRITTEN:
                self._old = message
            elif kind == _SAID:
                self._new = message
                said += [self._heard()] if self._old != message or was_changed else []
            elif kind == _SENT:
                self._own, said = message, []
                self._latest, placed = self._heard(), self._result[index]
                self._result[index] = placed and self._latest and placed.sending(self._latest)
        first, last = events[0][0], events[-1][0]
        if first == last == _SAID and is_pedal(events[0][1]):
            self._add(tick, [message for _, message, _ in events])  # it may only be changed
        elif last == _REJOINED:
            self._add(tick, self._news_since(self._latest))
        elif last != _SENT and (was_changed or self._old != self._new):
            self._add(tick, said or self._news_since(before))

    def _news_since(self, known: Message | None) -> list[Message | None]:
        return [self._heard()] if self._heard() != known else []

    def _add(self, tick: int, messages: list[Message | None]) -> None:
        """Where the file has no value of its own to go back to, it gets the music's."""
        for message in messages:
            self._latest = message or self._new
            self.added += [(tick, self._latest)] if self._latest else []

    def _heard(self) -> Message | None:
        old, new, own = self._old, self._new, self._own
        if old == new:
            return own
        if not (old and new and own):
            return new
        if self._setting == (META, TEMPO):
            was, now, played = (int.from_bytes(each.data[:3]) for each in (old, new, own))
            return tempo_message(min(max(1, round(played * now / max(was, 1))), SLOWEST_TEMPO))
        if _is_level(self._setting) and old.second:
            return new._replace(second=min(127, round(own.second * new.second / old.second)))
        return new


def _is_level(setting: Setting) -> bool:
    return setting[0] & 0xF0 == CONTROL and setting[1] in (midi.VOLUME, midi.EXPRESSION)


def _initial(setting: Setting, sent: list[Message]) -> Message | None:
    """The value that music means by saying nothing. For a level, it is the first to be heard."""
    if setting == (META, TEMPO):
        return tempo_message(DEFAULT_TEMPO)
    if _is_level(setting):
        return next((message for message in sent if message.second), None)
    return Message(*setting) if is_pedal(Message(*setting)) else None


def _anticipations(history: History, sent: list[tuple[int, Placed]]) -> dict[int, int]:
    """The music changes instrument on a note; the file may have done so in the rest before it."""
    early, index = {}, 0
    for tick, message in history.written:
        last = None
        while index < len(sent) and sent[index][1].tick <= tick:
            last, index = sent[index][1], index + 1
        if last and last.message == message:
            early[tick] = last.tick
    return early

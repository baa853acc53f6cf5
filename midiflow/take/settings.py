"""The music's tempo, meter, key, instruments and controllers, over those of the file.

While the music says what it said when the take was made, the file's own messages are sent. Where it
says otherwise, its value replaces theirs; a tempo or a volume scales them.
"""

from collections import defaultdict
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from midiflow.music import messages as midi
from midiflow.music.messages import META, Message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.take.correspondence import Correspondence
from midiflow.take.model import Role
from midiflow.take.music import SONG
from midiflow.take.placing import Placed, is_pedal, sent_by_music, setting_of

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


def histories(placed: list[Placed], match: Correspondence) -> Histories:
    found = defaultdict[tuple[int, Setting], History](lambda: History([], []))
    for tick, track, item, _ in placed:
        if item.role is Role.WRITTEN and (setting := setting_of(item.message)):
            history = found[SONG if setting[0] == META else track, setting]
            history.written.append((tick, item.message))
    for tick, music_track, message in match.messages():
        if setting := setting_of(message):
            history = found[SONG if setting[0] == META else match.take_tracks[music_track], setting]
            history.said.append((tick, message))
    return dict(found)


def with_settings(
    placed: list[Placed], settings: Histories, match: Correspondence, first_note: int
) -> list[Placed]:
    """Send the music's settings. A new one waits for the file's set-up, which could undo it."""
    tracks = match.tracks
    set_up = min(first_note, max((one.tick for own in tracks for one in own.rows.start), default=0))
    rejoins = [match.clock.lines[bar] - 1 for bar in match.bars.after_insertions()]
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
            replaced, added = _overridden(setting, history, own, rejoins)
            for index, each in own:
                result[index] = each.sending(new) if (new := replaced[index]) else None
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


class _Values(NamedTuple):
    """One setting at one moment."""

    written: Message | None  # what the music said when the take was made
    said: Message | None  # what it says now
    played: Message | None  # what the file sent

    @property
    def is_changed(self) -> bool:
        return self.written != self.said

    @property
    def heard(self) -> Message | None:
        written, said, played = self
        if written == said:
            return played
        if not (written and said and played):
            return said
        if said[:2] == (META, midi.TEMPO):
            was, now, own = (int.from_bytes(each.data[:3]) for each in (written, said, played))
            return midi.tempo_message(
                min(max(1, round(own * now / max(was, 1))), midi.SLOWEST_TEMPO)
            )
        if _is_level(said[:2]) and written.second:
            level = round(played.second * said.second / written.second)
            return said._replace(second=min(127, level))
        return said


def _overridden(
    setting: Setting, history: History, sent: list[tuple[int, Placed]], rejoins: list[int]
) -> tuple[dict[int, Message | None], list[TimedMessage]]:
    """What each of the file's messages of a setting becomes, by its index; and those to add.

    The three values are followed tick by tick. Where the file sends a message, it carries what is
    heard. Where it sends none and what is heard changes, one is added. `rejoins` has the last tick
    of each inserted passage.
    """
    sent = sorted(sent, key=lambda row: row[1].tick)
    last_sent = _initial(setting, [each.message for _, each in sent])
    values, pedals = _Values(last_sent, last_sent, last_sent), is_pedal(Message(*setting))
    early = _anticipations(history, sent) if setting[0] & 0xF0 == midi.PROGRAM else {}
    events = [
        (early.get(tick, tick), kind, message, -1)
        for kind, timed in ((_WRITTEN, history.written), (_SAID, history.said))
        for tick, message in timed
    ]
    events += [(each.tick, _SENT, each.message, index) for index, each in sent]
    if pedals:  # an inserted bar's pedalling ends with the bar
        events += [(tick, _REJOINED, Message(*setting), -1) for tick in rejoins]
    replaced, added = dict[int, Message | None](), list[TimedMessage]()
    for tick, group in groupby(sorted(events, key=itemgetter(0, 1)), itemgetter(0)):
        before, news, here = values, list[Message | None](), list(group)
        for _, kind, message, index in here:
            if kind == _WRITTEN:
                values = values._replace(written=message)
            elif kind == _SAID:
                values = values._replace(said=message)
                news += [values.heard] if values.is_changed or before.is_changed else []
            elif kind == _SENT:
                values, news = values._replace(played=message), []
                replaced[index] = last_sent = values.heard
        first, last = here[0][1], here[-1][1]
        if first == last == _SAID and pedals:  # it may only be changed, so up and down both count
            news = [message for _, _, message, _ in here]
        elif last == _REJOINED:
            news = [values.heard] if values.heard != last_sent else []
        elif last != _SENT and not news and values.heard != before.heard:
            news = [values.heard] if values.is_changed or before.is_changed else []
        for one in news:  # where the file has no value to go back to, it gets the music's
            last_sent = one or values.said
            added += [(tick, last_sent)] if last_sent else []
    return replaced, added


def _is_level(setting: Setting) -> bool:
    return setting[0] & 0xF0 == midi.CONTROL and setting[1] in (midi.VOLUME, midi.EXPRESSION)


def _initial(setting: Setting, sent: list[Message]) -> Message | None:
    """The value that music means by saying nothing. For a level, it is the first to be heard."""
    if setting == (META, midi.TEMPO):
        return midi.tempo_message(DEFAULT_TEMPO)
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

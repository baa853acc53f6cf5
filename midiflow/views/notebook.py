"""A piece in a notebook: an SVG piano roll and a player, with no script and a bounded size."""

from base64 import b64encode
from collections.abc import Callable, Iterator
from fractions import Fraction
from html import escape
from io import BytesIO

import numpy as np

from midiflow.errors import MidiflowError, counted, reporting
from midiflow.formats.audio import write_audio
from midiflow.song.song import Song
from midiflow.synth.signal import Mixture, Signal
from midiflow.synth.sound import Sound
from midiflow.views.roll import (
    BAR_LINE_GAP,
    BAR_NUMBER_GAP,
    FAINT,
    INK,
    LINE,
    SHADE,
    Roll,
    clock,
    moment,
    roll_of,
    round_times,
)

# A notebook keeps its outputs, so each must stay small.
MOST_NOTES, MOST_SECONDS, _MOST_REMARKS = 8000, 240, 5
# In pixels.
_WIDTH, _MARGIN, _LETTER = 840, 20, 6.5


def notebook_html(
    name: str | None, get_song: Callable[[], Song], get_signal: Callable[[], Signal]
) -> str:
    """What cannot be drawn or played gives its reason in its place."""
    with reporting(quiet=True) as warnings:
        parts = [
            _or_reason(lambda: _roll(name, get_song())),
            _or_reason(lambda: _player(get_signal())),
        ]
    remarks = list(dict.fromkeys(map(str, warnings)))
    if len(remarks) > _MOST_REMARKS:
        remarks[_MOST_REMARKS:] = [f"and {len(remarks) - _MOST_REMARKS:,} more"]
    style = f"font:13px/1.6 sans-serif;color:{INK};background:#fff;padding:8px;max-width:960px"
    return f'<div style="{style}">{"".join([*parts, *map(_remark, remarks)])}</div>'


def _or_reason(make: Callable[[], str]) -> str:
    try:
        return make()
    except MidiflowError as error:
        return f"<pre>{_text(str(error))}</pre>"


def _text(text: str) -> str:
    """In an element of its own, since Jupyter reads TeX between two $ in one text."""
    return escape(text).replace("$", "<span>$</span>")


def _remark(text: str) -> str:
    return f'<div style="color:{FAINT}">{_text(text)}</div>'


def _roll(name: str | None, song: Song) -> str:
    remark = ""
    if len(song) > MOST_NOTES:
        tick = np.partition(song.notes["start"], MOST_NOTES)[MOST_NOTES]
        roll = roll_of(song, cut=(0, Fraction(float(song.tempo.time_at(max(tick, 1))))))
        drawn = min(len(roll.boxes), MOST_NOTES)
        remark = _remark(f"The roll shows the first {drawn:,} of {counted(len(song), 'note')}.")
    else:
        roll = roll_of(song)
    title = f"<b>{_text(name)}</b> " if name else ""
    legend = " ".join(
        f'<span style="white-space:nowrap;margin-right:1em">'
        f'<span style="color:{colour}">■</span> {_text(part)}</span>'
        for part, colour in roll.legend
    )
    heading = f'<div>{title}<span style="color:{FAINT}">{roll.caption}</span></div>'
    return f"{heading}{_svg(roll)}<div>{legend}</div>{remark}"


def _svg(roll: Roll) -> str:
    left = 10 + _LETTER * max(3, *(len(row.name) for row in roll.rows))
    box = f"{-left} {-_MARGIN} {left + _WIDTH + _MARGIN} {roll.height + 2 * _MARGIN:.0f}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box}" width="100%" role="img"'
        f' aria-label="Piano roll: {roll.caption}" font-size="10" fill="{FAINT}">'
        f"{''.join([*_rows(roll), *_times(roll), *_notes(roll)])}</svg>"
    )


def _rows(roll: Roll) -> Iterator[str]:
    for name, top, height, shaded, underlined, named in roll.rows:
        if shaded:
            yield f'<rect y="{top:.1f}" width="{_WIDTH}" height="{height:.1f}" fill="{SHADE}"/>'
        if underlined:
            yield f'<path d="M0 {top + height:.1f}h{_WIDTH}" stroke="{LINE}" stroke-width=".6"/>'
        if named:
            yield f'<text x="-5" y="{top + height / 2 + 3:.1f}" text-anchor="end">{name}</text>'
    yield f'<rect width="{_WIDTH}" height="{roll.height:.1f}" fill="none" stroke="{LINE}"/>'


def _times(roll: Roll) -> Iterator[str]:
    scale = _WIDTH / roll.end
    for _, time in roll.spaced_bars(_WIDTH / BAR_LINE_GAP):
        yield f'<path d="M{time * scale:.1f} 0v{roll.height:.1f}" stroke="{LINE}"/>'
    yield '<text x="-5" y="-6" text-anchor="end">bar</text>'
    for number, time in roll.spaced_bars(_WIDTH / BAR_NUMBER_GAP):
        yield f'<text x="{time * scale:.1f}" y="-6">{number}</text>'
    for time in round_times(0, roll.end, 12):
        place = f'x="{time * scale:.1f}" y="{roll.height + 14:.1f}"'
        yield f'<text {place} text-anchor="middle">{moment(time)}</text>'


def _notes(roll: Roll) -> Iterator[str]:
    for part, boxes in roll.layers(MOST_NOTES):
        edges = roll.edges(boxes, roll.end / _WIDTH) * ([_WIDTH / roll.end, 1] * 2)
        shapes = "".join(
            f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"
            for left, top, right, bottom in edges.tolist()
        )
        yield f'<path class="notes" fill="{part.colour}" d="{shapes}"/>'


def _player(signal: Signal) -> str:
    if not signal.length:
        return ""
    sound, file = Sound(), BytesIO()
    heard = Mixture([(0, 1, signal)], min(signal.length, MOST_SECONDS * sound.rate))
    write_audio(heard, file, "mp3", sound)
    source = f"data:audio/mpeg;base64,{b64encode(file.getvalue()).decode()}"
    player = (
        f'<audio controls style="width:100%;height:36px;margin-top:6px" src="{source}"></audio>'
    )
    if heard.length == signal.length:
        return player
    whole = clock(signal.length / sound.rate)
    return player + _remark(f"The player has the first {clock(MOST_SECONDS)} of {whole}.")

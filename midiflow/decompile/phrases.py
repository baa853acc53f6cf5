"""The bars that a musician might name, such as a section that returns or a riff, and their names.

Each voice is searched for sections that open alike, and then for runs of 1 to 16 bars that come
again. They are taken greedily, by the characters that a name would save.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import dropwhile, filterfalse, groupby, islice, pairwise
from statistics import median
from string import digits
from typing import NamedTuple

from midiflow.decompile.figures import BarItem, sizes_of
from midiflow.decompile.outline import ScoreOutline
from midiflow.decompile.voices import MainVoice, StaffBar
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Player
from midiflow.notation.parts import TWO_HANDED

LONGEST_RIFF = 4  # bars; a longer one is a theme
_RIFF_BARS, _SHORTEST_SECTION = (1, 2, 4, 8, 16), 4
# A name sends the reader elsewhere, so it must spare them about two lines; or, since it shows the
# form, most of one if it is a section's.
_WORTH_A_NAME, _WORTH_A_SECTION = 150, 50
_USE_SIZE, _SAME_SIZE = 16, 4  # characters, about
# A single bar is a riff if it usually comes again at once, or if it fills most of a line.
_VAMP_PLAYINGS, _LONG_BAR = 2, 60
_MOST_RIFFS = 2  # of one voice
_LEAST_OF_VOICE, _LEAST_OF_SECTION = 1 / 8, 3 / 4  # the share of the bars that a name must cover


class Phrase(NamedTuple):
    """Bars that come several times, from each of `starts`."""

    starts: Sequence[int]
    length: int
    section: str = ""
    saving: int = 0  # characters


class PhraseSearch:
    """Over the bars of one voice, as numbers that are equal where the bars are."""

    def __init__(self, main: MainVoice, outline: ScoreOutline) -> None:
        self._main, self._slots, self._passages = main, outline.slots, outline.passage_of
        self._named = set[int]()
        # Signs at the start of a phrase stand before its name, so they do not count there.
        self._as_first, self._as_later = [0] * len(self._slots), [0] * len(self._slots)
        self._sizes = {0: _SAME_SIZE}
        numbers: dict[object, int] = {}
        for position in {*main.playing, *outline.odd_slots}:
            (signs, figures, syllables), slot = main.staff_bars[position], self._slots[position]
            bar: object = figures if slot.is_whole else (figures, slot.closes)
            if syllables or not (figures or slot.is_whole):
                bar = position  # like no other
            first = numbers.setdefault(bar, len(numbers) + 1)
            later = numbers.setdefault((signs, first), len(numbers) + 1) if signs else first
            self._as_first[position], self._as_later[position] = first, later
            if later not in self._sizes or first not in self._sizes:
                self._sizes[first] = self._sizes[later] = sum([min(sizes_of(f)) for f in figures])

    def phrases(self) -> Iterator[Phrase]:
        """Sections first, then the riffs that save the most. None lies within another."""
        yield from filter(None, map(self._claim, self._sections()))
        riffs = filter(None, map(self._claim, self._riffs()))
        yield from islice(riffs, _MOST_RIFFS)

    def _bars(self, start: int, length: int) -> tuple[int, ...]:
        return self._as_first[start], *self._as_later[start + 1 : start + length]

    def _sections(self) -> Iterator[Phrase]:
        """For sections that open alike, the opening that saves the most."""
        alike = defaultdict[tuple[int, ...], list[int]](list)
        for start in self._main.playing:
            if (
                self._slots[start].section
                and start + _SHORTEST_SECTION <= self._passages[start].stop
            ):
                alike[self._bars(start, _SHORTEST_SECTION)].append(start)
        for first, *others in alike.values():
            shared = {start: self._shared(first, start) for start in others}
            name = self._slots[first].section
            choices = [
                self._valued(
                    Phrase([first, *(s for s in others if shared[s] >= length)], length, name)
                )
                for length in sorted(set(shared.values()))
                if length >= _LEAST_OF_SECTION * (self._passages[first].stop - first)
            ]
            if choices:
                yield max(choices, key=lambda phrase: phrase.saving)

    def _shared(self, first: int, other: int) -> int:
        most = min(self._passages[first].stop - first, self._passages[other].stop - other)
        ours, theirs = self._bars(first, most), self._bars(other, most)
        return next((n for n in range(most) if ours[n] != theirs[n]), most)

    def _riffs(self) -> list[Phrase]:
        """The best first."""
        found = defaultdict[tuple[int, ...], list[int]](list)
        starts = [p for p in self._main.playing if _opens_a_riff(self._main.staff_bars[p])]
        for length in _RIFF_BARS:
            keyed = [
                (self._bars(p, length), p) for p in starts if p + length <= self._passages[p].stop
            ]
            for bars, start in keyed:
                found[bars].append(start)
            starts = [start for bars, start in keyed if len(found[bars]) > 1]
        riffs = [
            Phrase(starts, len(bars))
            for bars, starts in found.items()
            if bars[-1] and starts[1:] and self._is_counted_from(starts[0], len(bars))
        ]
        valued = [self._valued(riff) for riff in riffs if self._is_prominent(riff)]
        return sorted(
            (one for one in valued if one.saving >= _WORTH_A_NAME), key=lambda one: -one.saving
        )

    def _is_counted_from(self, start: int, length: int) -> bool:
        """Whether a riff is first heard where a musician counts its bars from."""
        opening = max(1, self._slots[self._passages[start].start].number)
        return (self._slots[start].number - opening) % min(length, LONGEST_RIFF) == 0

    def _is_prominent(self, riff: Phrase) -> bool:
        covered = len(riff.starts) * riff.length
        return len(riff.starts) > 1 and covered >= _LEAST_OF_VOICE * len(self._main.playing)

    def _claim(self, phrase: Phrase) -> Phrase | None:
        """The phrase where its bars have no name yet, if that is still worth one."""
        phrase = self._valued(phrase)
        is_riff = phrase.saving >= _WORTH_A_NAME and self._is_prominent(phrase)
        if not (phrase.saving >= _WORTH_A_SECTION if phrase.section else is_riff):
            return None
        self._named.update(
            p for start in phrase.starts for p in range(start, start + phrase.length)
        )
        return phrase

    def _valued(self, phrase: Phrase) -> Phrase:
        """Without the playings that overlap each other or a name, and with its saving."""
        starts, free_from, length = [], 0, phrase.length
        for start in phrase.starts:
            if start >= free_from and self._named.isdisjoint(range(start, start + length)):
                starts.append(start)
                free_from = start + length
        uses = sum([not self._is_in_a_loop(start, length) for start in starts])
        is_rare = uses < (2 if phrase.section or length > LONGEST_RIFF else 3)
        if is_rare or _is_a_loop(bars := self._bars(starts[0], length)):
            return phrase._replace(saving=0)
        size = sum(self._sizes[bar] + _SAME_SIZE for bar, _ in groupby(bars))
        if length == 1 and size < _LONG_BAR and _mean_run(starts) < _VAMP_PLAYINGS:
            return phrase._replace(saving=0)
        return Phrase(starts, length, phrase.section, (uses - 1) * size - uses * _USE_SIZE)

    def _is_in_a_loop(self, start: int, length: int) -> bool:
        """Whether a playing only repeats the bars before it, as `x4` would say without a name."""
        passage = self._passages[start]
        return any(
            passage.start <= start - period
            and start + period <= passage.stop
            and self._bars(start - period, period) == self._bars(start, period)
            for period in _RIFF_BARS
            if length <= period <= max(length, LONGEST_RIFF)
        )


def _mean_run(starts: Sequence[int]) -> float:
    """How many of these bars follow one another, on average."""
    return len(starts) / (1 + sum([b - a > 1 for a, b in pairwise(starts)]))


def _is_a_loop(bars: Sequence[int]) -> bool:
    """Whether bars are only a shorter riff, again and again."""
    periods = range(1, min(LONGEST_RIFF, len(bars) // 2) + 1)
    return any(bars[period:] == bars[:-period] for period in periods)


def _opens_a_riff(staff_bar: StaffBar) -> bool:
    """Whether a bar has notes, and does not open with a tie."""
    for item in staff_bar.figures[0].items if staff_bar.figures else ():
        if isinstance(item, BarItem):
            return not item.tied
    return False


# A reader can keep so many names in mind, or one for each player of a larger band.
_MOST_NAMES = 8
_SECTION_WEIGHT = 2  # the name of a section tells more than that of a riff
_FEWEST_DOUBLED = 4  # different bars; a shorter part is as quickly read again
_LONGEST_WORD = 14
_BASS_KEY = 48  # c3: a line that lies mostly below it is the bass, whatever plays it
_FAMILIES = ("guitar", "bass", "lead", "pad", "string", "strings", "choir", "voice", "brass")
_MANY_INSTRUMENTS = 3
_HANDS_APART = 7  # semitones, at least, between the middles of two tracks that are two hands
_HAND = "right|left|rh|lh|upper|lower|up|down|treble"
# Words in a track's name that say nothing of its music. Sequencers have "track" in many languages.
_FILLER = re.compile(
    "track|trk|spar|spor|spur|piste|pista|traccia|staff|part|midi|out|ch|chan|channel|sequence"
    "|untitled|one|two|three|four",
    re.IGNORECASE,
)


class Named(NamedTuple):
    """A name for some bars, and where each voice that has them plays them."""

    name: str
    uses: list[tuple[MainVoice, Phrase]]


def doublings(
    players: Sequence[Player], voices: Sequence[Sequence[MainVoice]]
) -> dict[str, list[MainVoice]]:
    """Tracks that play the same throughout, by the name of the first. The song's first has none."""
    alike = defaultdict[object, list[int]](list)
    for number, (main, *others) in enumerate(voices):
        if number and not others and len(set(main.staff_bars)) > _FEWEST_DOUBLED:
            alike[tuple(main.staff_bars)].append(number)
    groups = [numbers for numbers in alike.values() if numbers[1:]]
    words, named = _player_words(players, voices) if groups else [], dict[str, list[MainVoice]]()
    for numbers in groups:
        named[_unused(f"{words[numbers[0]] or 'Drum'}Part", named)] = [
            voices[n][0] for n in numbers
        ]
    return named


def named_phrases(
    players: Sequence[Player],
    voices: Sequence[Sequence[MainVoice]],
    outline: ScoreOutline,
    doubled: Container[MainVoice],
) -> Iterator[Named]:
    """The few that save the most, in the order in which they are heard. Tracks may share them."""
    found: dict[object, Named] = {}
    for player, mains, word in zip(players, voices, _player_words(players, voices), strict=True):
        for main in filterfalse(doubled.__contains__, mains):
            for phrase in PhraseSearch(main, outline).phrases():
                first, *later = main.staff_bars[phrase.starts[0] : phrase.starts[0] + phrase.length]
                name = _name(phrase, word, player, main, mains)
                found.setdefault((first.figures, *later), Named(name, [])).uses.append(
                    (main, phrase)
                )
    every = list(found.values())
    best = sorted(range(len(every)), key=lambda number: -_worth(every[number]))
    chosen = [every[number] for number in sorted(best[: max(_MOST_NAMES, len(players))])]
    taken = set[str]()
    for name, uses in sorted(chosen, key=_first_heard):
        taken.add(name := _unused(name, taken))
        yield Named(name, sorted(uses, key=lambda use: use[1].starts[0]))


def _first_heard(named: Named) -> int:
    return min(phrase.starts[0] for _, phrase in named.uses)


def _worth(named: Named) -> int:
    return sum(one.saving * (_SECTION_WEIGHT if one.section else 1) for _, one in named.uses)


def _unused(name: str, taken: Container[str]) -> str:
    name = name if name[0].isalpha() else f"Part{name}"
    unused, number = name, 1
    while unused in taken:
        number += 1
        unused = f"{name}_{number}" if name[-1].isdigit() else f"{name}{number}"
    return unused


def _name(
    phrase: Phrase, word: str, player: Player, main: MainVoice, mains: Sequence[MainVoice]
) -> str:
    """Such as BassRiff, PianoLeftA, Cymbals or GrooveChorus."""
    section = _as_word(phrase.section)
    if player.drums:
        is_cymbals = mains[1:] and main is mains[0]  # as on a drum staff, they are the top voice
        return word + ("Cymbals" if is_cymbals else "Groove") + section
    has_hands = mains[0].staff != mains[-1].staff
    if has_hands and not re.search(f"(?:{_HAND.title()})(?![a-z])", word):
        word += "Right" if main.staff == 1 else "Left"
    word += "" if main.leads_staff else "Inner"
    return word + (section or ("Riff" if phrase.length <= LONGEST_RIFF else "Theme"))


def _player_words(players: Sequence[Player], voices: Sequence[Sequence[MainVoice]]) -> list[str]:
    """What each player's phrases are named after: the track, or else the instrument or hand."""
    if len(players) == 1:
        return [""]
    names = [_telling(player.name) for player in players]
    counts, kinds = Counter(names), Counter(player.drums for player in players)
    # "Take 1", "Take 2" and "Take 3" say nothing if they are on three instruments.
    stems = [name.rstrip(digits) for name in names]
    programs = Counter(
        stem for stem, _ in set(zip(stems, (p.program for p in players), strict=True))
    )
    words, keyboards = list(names), defaultdict[int, dict[int, float]](dict)
    for number, (name, player, mains) in enumerate(zip(names, players, voices, strict=True)):
        is_named = name and counts[name] == 1 and programs[stems[number]] < _MANY_INSTRUMENTS
        if player.drums:
            words[number] = name if is_named and kinds[True] > 1 else ""
        elif not is_named:
            height, program = _height(mains), player.program or 0
            words[number] = "Bass" if height < _BASS_KEY and not mains[1:] else _family(program)
            if program in TWO_HANDED and mains[-1].staff == 1:
                keyboards[program][number] = height
    for program, heights in keyboards.items():
        if len(heights) == 2 and max(heights.values()) - min(heights.values()) >= _HANDS_APART:
            left, right = sorted(heights, key=heights.__getitem__)
            words[left], words[right] = (_family(program) + hand for hand in ("Left", "Right"))
    return words


def _telling(name: str) -> str:
    """What a track's name tells of its player, as a word.

    >>> _telling("Spår 1"), _telling("down:"), _telling("03 Synth Bass (MIDI)")
    ('', '', 'SynthBass')
    """
    parts = dict.fromkeys(re.findall("[A-Za-z]+|[0-9]+", _plain(name).split("(")[0]))
    word = _as_word(" ".join(dropwhile(str.isdigit, filterfalse(_FILLER.fullmatch, parts))))
    return "" if re.fullmatch(f"(?:{_HAND})?[0-9]*", word, re.IGNORECASE) else word


def _height(mains: Sequence[MainVoice]) -> float:
    """The middle key of a player's bars."""
    figures = {one for main in mains for p in main.playing for one in main.staff_bars[p].figures}
    items = [item for figure in figures for item in figure.items if isinstance(item, BarItem)]
    return median([pitch.key for item in items for pitch in item.pitches] or [_BASS_KEY])


def _family(program: int) -> str:
    words = [word for word in PROGRAMS[program].split("_") if not word.isdigit()]
    return next((word for word in words if word in _FAMILIES), words[-1]).capitalize()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _as_word(text: str) -> str:
    """The first words of a text, as part of a name.

    >>> _as_word("flûte 2 (solo, muted)")
    'Flute2Solo'
    """
    word = ""
    for part in re.findall(r"[A-Za-z0-9]+", _plain(text)):
        if word and len(word + part) > _LONGEST_WORD:
            break
        word += part[0].upper() + (part[1:].lower() if part.isupper() else part[1:])
    return word[:_LONGEST_WORD]

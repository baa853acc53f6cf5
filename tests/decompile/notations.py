"""Notations to test with: typed as short text, or drawn at random."""

from fractions import Fraction

from midiflow.music.lyrics import Syllable
from midiflow.music.pitch import Key, find_pitch, pitch_near
from midiflow.music.swing import Swing
from midiflow.notation.model import (
    Bar,
    Direction,
    Entry,
    Head,
    Notation,
    Player,
    PlayerBar,
    VoiceBar,
)

FOUR = Fraction(4)


def entry(text):
    """Such as 'c4', 'c4+e4~:2' with a tie from e4, 'r:1/2', or 'd4=la' with a syllable."""
    text, *words = text.split("=")
    names, _, length = text.partition(":")
    heads = [
        Head(find_pitch(one.rstrip("~")), "~" in one) for one in names.split("+") if one != "r"
    ]
    sung = [Syllable(w.rstrip("-"), n, w.endswith("-")) for n, w in enumerate(words, 1) if w]
    return Entry(Fraction(length or 1), tuple(heads), syllables=tuple(sung))


def player_bar(text):
    """Voices have '&' between them, and a word such as '!p' is a dynamic at the start."""
    dynamics = [Direction(Fraction(0), "dynamic", w[1:]) for w in text.split() if w[0] == "!"]
    voices = [[entry(w) for w in voice.split() if w[0] != "!"] for voice in text.split("&")]
    own = [VoiceBar(n, 1, tuple(entries)) for n, entries in enumerate(voices, 1) if entries]
    return PlayerBar(tuple(own), tuple(dynamics))


def notation_of(*texts, signs=(), **fields):
    """A player for each text, with '|' between bars. `signs` has a `Bar`'s fields by its index."""
    players = [Player(bars=tuple(map(player_bar, text.split("|"))), **fields) for text in texts]
    bars = [
        Bar(sum(one.length for one in bar.voices[0].entries) if bar.voices else FOUR)._replace(
            **dict(signs).get(index, {})
        )
        for index, bar in enumerate(players[0].bars)
    ]
    return Notation(bars=tuple(bars), players=tuple(players))


def tune(letters):
    """A bar for each letter, so that only bars of one letter have notes in common."""
    numbers = [ord(letter) % 60 for letter in letters if letter != " "]
    return " | ".join(
        " ".join(str(pitch_near(30 + n + 7 * beat)) for beat in range(4)) for n in numbers
    )


def random_played(rng):
    """A piece without repeat signs, in which passages and single bars come again."""
    meters = rng.choice([[(4, 4)], [(6, 8)], [(3, 4), (2, 4)]])
    kinds = [_random_bar(rng, rng.choice(meters)) for _ in range(7)]
    order = []
    for _ in range(rng.randint(1, 4)):
        passage = rng.choices(range(7), k=rng.choice([1, 2, 4, 5, 8]))
        for _ in range(rng.choice([1, 2, 2, 3])):
            order += passage + rng.choices(range(7), k=rng.random() < 0.3)
    if rng.random() < 0.3:
        kinds.append(kinds[order[0]]._replace(length=rng.choice([Fraction(1), Fraction(1, 3)])))
        order.insert(0, 7)
    if rng.random() < 0.2:
        kinds.append(kinds[0]._replace(length=Fraction(rng.choice(["1", "2/3", "17/2"]))))
        order.insert(rng.randrange(1, len(order) + 1), len(kinds) - 1)
    return _with_players(rng, kinds, order)


def random_written(rng):
    """A piece with repeat signs, endings, verses, and sometimes an upbeat or a jump."""
    full, upbeat = Bar(FOUR), rng.random() < 0.4
    bars = []
    for later in reversed(range(rng.randint(1, 3))):
        body = [full._replace(length=Fraction(1))] * upbeat + [full] * rng.randint(1, 4)
        last = full._replace(length=Fraction(3)) if upbeat else full
        shape = rng.choice(["twice", "endings", "three", "twice" if later else "once"])
        body[0] = body[0]._replace(opens_repeat=shape != "once")
        if shape in ("once", "twice"):
            bars += [*body, last._replace(passes=2 if shape == "twice" else 0)]
        else:
            first = (1,) if shape == "endings" else (1, 2)
            passes = len(first) + 1
            bars += [
                *body,
                last._replace(passes=passes, ending=first),
                last._replace(ending=(passes,)),
            ]
    if rng.random() < 0.25:
        bars += [full, full._replace(jumps=frozenset(["da_capo"]))]
        bars[-2] = full._replace(jumps=frozenset(["fine"]))
    return _with_players(rng, bars, range(len(bars)), verses=2)


def _random_bar(rng, meter):
    tempo = (Direction(Fraction(rng.randrange(2)), "tempo", Fraction(rng.randint(100, 104))),)
    swing = Swing() if rng.random() < 0.15 else None
    length, key = Fraction(4 * meter[0], meter[1]), Key(rng.choice([0, 0, 0, -3]))
    return Bar(length, meter, key, swing, directions=tempo if rng.random() < 0.1 else ())


def _with_players(rng, kinds, order, verses=1):
    players = []
    for number in range(rng.randint(1, 3)):
        drums, staves, sings = rng.random() < 0.2, rng.choice([1, 1, 2]), rng.random() < 0.4
        shares = [
            (1, 0.8),
            (1, rng.choice([0, 0.3, 0.9])),
            (1, rng.choice([0, 0.2])),
            (staves, 0.6),
        ]
        pool = [_random_player_bar(rng, kind.length, shares[: 2 + staves], drums) for kind in kinds]
        bars = [_sung(rng, pool[kind], verses) if sings else pool[kind] for kind in order]
        players.append(Player(bars=tuple(bars), name=f"P{number}", drums=drums, staves=staves))
    return Notation(bars=tuple(kinds[kind] for kind in order), players=tuple(players))


def _random_player_bar(rng, length, shares, drums):
    voices = [
        VoiceBar(voice, staff, _random_entries(rng, length, drums))
        for voice, (staff, share) in enumerate(shares, 1)
        if rng.random() < share
    ]
    marks = [("dynamic", "p"), ("dynamic", "mp"), ("pedal", "down"), ("chord", "Am7")]
    directions = [
        Direction(length * rng.choice([0, 0, Fraction(1, 2)]), *rng.choice(marks))
        for _ in range(rng.random() < 0.3)
    ]
    sounding = [voice for voice in voices if any(one.heads for one in voice.entries)]
    return PlayerBar(tuple(sounding), tuple(directions))


def _random_entries(rng, left, drums):
    entries = []
    while left:
        length = min(left, Fraction(rng.choice(["1/3", "1/2", "1/2", "1", "1", "3/2", "5/2", "4"])))
        keys = sorted(
            rng.sample([36, 38, 42, 100] if drums else [60, 63, 66], rng.choice([0, 1, 1, 1, 2]))
        )
        heads = tuple(
            Head(pitch_near(key, rng.choice([0, 5])), rng.random() < 0.15) for key in keys
        )
        if keys and rng.random() < 0.05:
            entries.append(Entry(Fraction(0), (Head(pitch_near(70)),)))
        marks = frozenset(rng.choices(["staccato", "accent", "fermata"], k=rng.random() < 0.1))
        for _ in range(min(left // length, rng.choice([1, 1, 1, 3]))):
            entries.append(Entry(length, heads, marks))
            left -= length
    return tuple(entries)


def _sung(rng, bar, verses):
    """The first voice gets words, but for its first note and those after a tie."""
    if not bar.voices or bar.voices[0].voice != 1:
        return bar
    entries, is_tied = [], True
    for one in bar.voices[0].entries:
        if one.heads and one.length and not is_tied and rng.random() < 0.8:
            words = [rng.choice(["la", "o'er", "a b", "x|-_"]) for _ in range(verses)]
            one = one._replace(syllables=tuple(map(Syllable, words, range(1, verses + 1))))
        entries.append(one)
        is_tied = any(head.tied for head in one.heads) if one.length else is_tied
    return bar._replace(voices=(bar.voices[0]._replace(entries=tuple(entries)), *bar.voices[1:]))

"""An edit to one voice or hand leaves the others as they were played."""

import random
import re
from functools import cache

import pytest

from tests.takes import (
    BAR,
    BEAT,
    COMMENT,
    control,
    exported,
    imported,
    meta,
    midi_bytes,
    note,
    played,
)

BARS, SPLIT = 8, 60  # the left hand plays below this key
RHYTHMS = [[1, 1, 1, 1], [2, 1, 1], [1, 0.5, 0.5, 2], [0.5, 0.5, 1, 1, 1]]
NAME = re.compile(r"\b([a-g][#b]?)([1-6])\b")


@cache
def two_hands(seed):
    """Chords over a bass, with a touch and a timing of each note's own, a pedal and bends."""
    chance = random.Random(seed)
    events = [
        meta(0, "time_signature", numerator=4, denominator=4),
        meta(0, "key_signature", key="C"),
    ]
    for bar in range(BARS):
        for roots, steps in (([36, 41, 43, 45, 48], [0]), ([72, 74, 77, 79], [0, 5, 9])):
            beat = 4 * bar
            for beats in chance.choice(RHYTHMS) if bar or not steps[1:] or seed % 2 else []:
                root = chance.choice(roots)
                for step in steps[: chance.choice([1, 3])]:
                    start = round(beat * BEAT) + chance.randint(2, 12)
                    length = round(beats * BEAT * chance.uniform(0.85, 0.95))
                    events += note(start, length, root + step, chance.randint(68, 84))
                beat += beats
        events += [
            control(bar * BAR + 100 + bar, 11, 80 + 3 * bar),
            control(bar * BAR + 900, 1, bar),
        ]
    return midi_bytes([events], form=0)


def hand_lines(text, staff):
    """The lines of a text, and the index of the line of each of one hand's bars."""
    lines = text.split("\n")
    first = next(n for n, line in enumerate(lines) if f"voice(staff:{staff}" in line)
    last = next(n for n in range(first, len(lines)) if lines[n].strip().startswith("])"))
    return lines, [n for n in range(first, last) if "% bar" in lines[n] and NAME.search(lines[n])]


def an_octave_out(line, staff):
    return NAME.sub(lambda found: f"{found[1]}{int(found[2]) + (1 if staff == 1 else -1)}", line)


def transposed(lines, bars, staff, chance):
    for n in bars:
        lines[n] = an_octave_out(lines[n], staff)


def wrapped_in_transpose(lines, bars, staff, chance):
    lines[bars[0]] = f"transpose(semitones:{2 if staff == 1 else -2} [{lines[bars[0]]}"
    lines[bars[-1]] += "\n])"


def retyped(lines, bars, staff, chance):
    for n in chance.sample(bars, 3):
        lines[n] = f"{'g6' if staff == 1 else 'g1'}*4 |  % {lines[n].split('% ')[1]}"


def bar_deleted(lines, bars, staff, chance):
    del lines[chance.choice(bars[:3])]


def bar_copied(lines, bars, staff, chance):
    lines.insert(n := chance.choice(bars[:3]), lines[n])


def bar_silenced(lines, bars, staff, chance):
    lines[chance.choice(bars)] = "rest*4 |"


def pushed(lines, bars, staff, chance):
    lines.insert(chance.choice(bars[:3]), f"rest*{chance.choice([1, 2, 4, 8])}")


EDITS = [transposed, wrapped_in_transpose, retyped, bar_deleted, bar_copied, bar_silenced, pushed]


def of_hand(file, staff):
    return [one for one in file.notes if (one.key >= SPLIT) == (staff == 1)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("staff", [1, 2])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_to_one_hand_leaves_the_other_and_the_controllers_as_played(edit, staff, seed):
    before, text = played(two_hands(seed)), imported(two_hands(seed), expand=True)
    lines, bars = hand_lines(text, staff)
    edit(lines, bars, staff, random.Random(seed))
    after, _ = exported("\n".join(lines))
    assert of_hand(after, staff) != of_hand(before, staff)
    assert of_hand(after, 3 - staff) == of_hand(before, 3 - staff) != []
    assert after.of("control_change") == before.of("control_change")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("staff", "edit", "step"), [(1, transposed, 12), (2, wrapped_in_transpose, -2)]
)
def test_a_transposed_hand_keeps_its_own_playing(staff, edit, step, seed):
    lines, bars = hand_lines(imported(two_hands(seed), expand=True), staff)
    edit(lines, bars, staff, None)
    after, said = exported("\n".join(lines))
    moved = [one._replace(key=one.key + step) for one in of_hand(played(two_hands(seed)), staff)]
    assert (of_hand(after, staff), said) == (moved, [])


@pytest.mark.parametrize(("new", "keys"), [("[c6 f6]", (84, 89)), ("[a5 e6]", (81, 88))])
def test_the_top_note_of_a_retyped_chord_stays_the_top_note(new, keys):
    text = (
        "song([track([[c5 f5] g4]) take(track(notes:3 opens:[c5 f5 g4] bar(1 [[c5-20 f5+9] g4])))])"
    )
    after, _ = exported(text.replace("[c5 f5] g4", f"{new} g4"))
    assert [(one.key, one.velocity) for one in after.notes[:2]] == [(keys[0], 80), (keys[1], 109)]


def within(file, bar):
    """A bar's notes, and the controllers as they stand in its middle and at its end."""
    start = (bar - 1) * BAR
    notes = [n._replace(start=n.start - start) for n in file.notes if 0 <= n.start - start < BAR]
    return notes, [
        {one.control: one.value for _, tick, one in file.of("control_change") if tick < start + by}
        for by in (50, BAR // 4, BAR)
    ]


@pytest.mark.parametrize(("source", "after"), [(3, 3), (3, 6), (6, 2), (BARS, BARS)])
@pytest.mark.parametrize("has_comment", [True, False])
def test_a_copied_bar_sounds_like_its_source_and_the_others_as_before(source, after, has_comment):
    before, (music, take) = played(two_hands(1)), imported(two_hands(1), expand=True).split(COMMENT)
    copies = iter(re.findall(rf".*% bar {source}\n", music))
    music = re.sub(rf"% bar {after}\n", lambda found: found[0] + next(copies), music)
    file, said = exported((music if has_comment else re.sub("% bar.*", "", music)) + COMMENT + take)
    order = [*range(1, after + 1), source, *range(after + 1, BARS + 1)]
    assert [within(file, bar) for bar in range(1, BARS + 2)] == [within(before, n) for n in order]
    assert said == []


@pytest.mark.parametrize("bar", [1, 4, BARS])
def test_the_lines_of_any_bar_can_be_deleted(bar):
    before, text = played(two_hands(1)), imported(two_hands(1), expand=True)
    file, _ = exported(re.sub(rf".*% bar {bar}\n", "", text))
    others = [within(before, n)[0] for n in range(1, BARS + 1) if n != bar]
    assert [within(file, n)[0] for n in range(1, BARS)] == others

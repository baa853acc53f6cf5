"""The music wins: edits to the text of an import are heard, and nothing else changes."""

import random
import re
from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

import mido
import pytest

from tests.takes import (
    BAR,
    BARS,
    BEAT,
    COMMENT,
    Played,
    band,
    control,
    exported,
    imported,
    in_music,
    meta,
    midi_bytes,
    note,
    played,
    recital,
    replaced,
)

TUNE_NOTE = re.compile(r"\b([a-g][56])([*/]2)?(?=[ \]])")
KEYS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}


class Case(NamedTuple):
    text: str
    before: Played
    lines: list  # the tick of each bar line
    chance: random.Random

    @property
    def tune(self):
        return [one for one in self.before.notes if one.key >= 72]


@pytest.fixture(params=["band 1", "merged 3", "recital 4"])
def case(request):
    kind, seed = request.param.split()
    chance = random.Random(request.node.name)
    if kind == "recital":
        data, beats, lines = recital(int(seed))
        return Case(imported(data, beats, expand=True), played(data), lines, chance)
    data = band(int(seed), form=int(kind == "band"))
    lines = list(range(0, (BARS + 1) * BAR, BAR))
    return Case(imported(data, expand=True), played(data), lines, chance)


@pytest.fixture
def song():
    return Case(imported(band(1), expand=True), played(band(1)), [], random.Random(1))


def picked(case, wanted=lambda found: True):
    """A note of the tune in the text, and as it is played."""
    music = re.sub(r"'.*?'", lambda found: " " * len(found[0]), case.text.split(COMMENT)[0])
    written = list(TUNE_NOTE.finditer(music))
    assert [12 + 12 * int(n[1][1]) + KEYS[n[1][0]] for n in written] == [n.key for n in case.tune]
    return case.chance.choice(
        [pair for pair in zip(written, case.tune, strict=True) if wanted(pair[0])]
    )


def rewritten(case, found, text):
    return exported(case.text[: found.start()] + text + case.text[found.end() :])


def changes(before, after):
    return sorted(set(before.notes) - set(after.notes)), sorted(
        set(after.notes) - set(before.notes)
    )


def unsung(file):
    rows = [(track, tick, str(one)) for track, tick, one in file.messages if one.type != "lyrics"]
    return sorted(rows)


def without_start(notes):
    return Counter(one._replace(start=0) for one in notes)


def test_an_import_plays_as_its_file_and_says_nothing(case):
    after, said = exported(case.text)
    assert (after.notes, unsung(after), said) == (case.before.notes, unsung(case.before), [])


def test_a_renamed_note_has_the_new_pitch_and_is_played_as_before(case):
    found, old = picked(case)
    after, said = rewritten(case, found, "eb6" + (found[2] or ""))
    assert changes(case.before, after) == ([old], [old._replace(key=87)])
    assert (unsung(after), said) == (unsung(case.before), [])


def test_a_shortened_note_is_heard_shorter(case):
    found, old = picked(case, lambda found: not found[2])
    after, _ = rewritten(case, found, f"{found[1]}/2 rest/2")
    (lost,), (new,) = changes(case.before, after)
    assert (lost, new._replace(length=old.length)) == (old, old)
    assert new.length == pytest.approx(old.length / 2, abs=2)


def test_a_removed_note_is_the_only_one_to_go_and_gets_one_notice(case):
    found, old = picked(case)
    after, said = rewritten(case, found, "rest" + (found[2] or ""))
    assert changes(case.before, after) == ([old], [])
    assert [text for text in said if "take" in text] == [
        "the take has 1 note that the music has not; dropped their playing"
    ]


def test_an_added_note_is_played_like_its_neighbours(case):
    found, old = picked(case)
    after, _ = rewritten(case, found, f"[{found[1]} g6]{found[2] or ''}")
    lost, (new,) = changes(case.before, after)
    assert (lost, new.key, new.channel) == ([], 91, old.channel)
    assert 73 <= new.velocity <= 87 and 30 <= new.release <= 60
    assert abs(new.start - old.start) <= 24 and 0.85 < new.length / old.length < 1.15


@pytest.mark.parametrize("edit", ["", "{0} g6"], ids=["closed up", "pushed on"])
def test_notes_that_an_edit_moves_across_bar_lines_keep_their_touch(case, edit):
    found, old = picked(case, lambda found: not found[2] and found.start() < 600)
    after, _ = rewritten(case, found, edit.format(found[0]))
    touches = [(one.key, one.velocity, one.release) for one in after.notes if 72 <= one.key < 91]
    kept = [(one.key, one.velocity, one.release) for one in case.tune if edit or one != old]
    # Of two equal notes in a row, nothing tells which was removed.
    assert len(touches) == len(kept) and sum(map(tuple.__ne__, touches, kept)) <= (not edit)
    assert [n for n in after.notes if n.key < 72] == [n for n in case.before.notes if n.key < 72]


def test_a_note_taken_from_a_chord_leaves_the_others_their_own():
    chance = random.Random(0)
    starts = [(bar * BAR + chance.randint(0, 9), key) for bar in range(4) for key in (60, 64, 67)]
    events = [e for n, (at, key) in enumerate(starts) for e in note(at, 1800 + n, key, 70 + n)]
    data = midi_bytes([events])
    after, _ = exported(replaced(imported(data, expand=True), r"c4 e4 g4", "c4 g4"))
    (lost,), gained = changes(played(data), after)
    assert (lost.key, lost.velocity, gained) == (64, 71, [])


def with_bar(text, number, edit):
    """A score in which each line of a bar is replaced by `edit(line)`."""
    line = re.compile(rf"^.*\|  % bar {number}\n", re.MULTILINE)
    return in_music(text, lambda music: line.sub(lambda found: edit(found[0]), music))


def moved_by(case, after, line):
    """How far the music after a bar line has moved, judged by its last note."""
    shift = max(n.start for n in after.notes) - max(n.start for n in case.before.notes)
    return lambda tick: tick + shift * (tick >= line - 30)


def state_at(file, tick):
    """The last message of each kind."""
    rows = sorted(file.messages, key=lambda row: row[1])
    return {
        (one.type, getattr(one, "channel", 0), getattr(one, "control", 0)): str(one)
        for _, at, one in rows
        if at <= tick and one.type != "lyrics"
    }


@pytest.mark.parametrize("number", [1, 2, 5, 6, 9])
def test_a_deleted_bar_leaves_the_others_their_playing_and_state(case, number):
    after, said = exported(with_bar(case.text, number, lambda line: ""))
    start, end = case.lines[number - 1 : number + 1]
    move = moved_by(case, after, end)
    assert move(end) == pytest.approx(start, abs=25)
    kept = [n for n in case.before.notes if not start - 30 <= n.start < end - 30]
    assert after.notes == sorted(n._replace(start=max(0, move(n.start))) for n in kept)
    for tick in range(0, case.lines[-1], 97):
        if not start - 30 <= tick < end + 30:
            assert state_at(after, move(tick)) == state_at(case.before, tick)
    sung = [row for row in case.before.of("lyrics") if not start - 30 <= row[1] < end - 30]
    assert after.of("lyrics") == [(track, max(0, move(at)), one) for track, at, one in sung]
    assert said == [next(text for text in said if "1 bar" in text)]


@pytest.mark.parametrize("number", [1, 5, 8])
@pytest.mark.parametrize(
    "edit",
    [
        lambda line: line + line,
        lambda line: line + "b6*4 " + "lyrics('la')" * ("lyrics" in line) + " |\n",
    ],
)
def test_a_copied_or_inserted_bar_leaves_the_others_their_playing_and_state(case, number, edit):
    after, said = exported(with_bar(case.text, number, edit))
    end = case.lines[number]
    move = moved_by(case, after, end)
    assert move(end) - end == pytest.approx(end - case.lines[number - 1], abs=25)
    assert {n._replace(start=move(n.start)) for n in case.before.notes} < set(after.notes)
    for tick in range(0, case.lines[-1], 97):
        if abs(tick - end) > 30:
            assert state_at(after, move(tick)) == state_at(case.before, tick)
    sung = [(track, move(tick), one) for track, tick, one in case.before.of("lyrics")]
    assert [row for row in after.of("lyrics") if row in sung] == sung
    assert not [text for text in said if "take" in text]


def test_a_bar_is_found_after_a_track_was_deleted_and_another_transposed(song):
    text = replaced(song.text, r"(?s)  track\(name:'Drums'.*bar 12\n *\]\)\]\)\n", "")
    text = replaced(text, r"(?s)(track\(name:'Voice'.*?\n  \]\))", r"transpose(semitones:2 \1)")
    after, said = exported(re.sub(r"  % bar.*", "", with_bar(text, 3, lambda line: "")))
    kept = [n for n in song.before.notes if n.track < 3 and not -30 <= n.start - 2 * BAR < BAR - 30]
    expected = [n._replace(key=n.key + 2 * (n.track == 1)) for n in kept]
    assert without_start(after.notes) == without_start(expected)
    assert len(said) == 1 and "1 bar, 1 track" in said[0]


def test_a_changed_tempo_scales_the_players_own(case):
    tempo = float(re.search(r"tempo:([0-9.]+)", case.text)[1])
    after, _ = exported(replaced(case.text, r"tempo:[0-9.]+", f"tempo:{tempo * 2}"))
    assert after.notes == case.before.notes
    assert after.file.length == pytest.approx(case.before.file.length / 2, rel=1e-4)
    assert [row[1] for row in after.of("set_tempo")] == [r[1] for r in case.before.of("set_tempo")]


def test_a_tempo_that_is_added_holds_from_its_bar(song):
    after, _ = exported(replaced(song.text, r"(% bar 4\n)", r"\1 set(tempo:50) "))
    tempi = [one.tempo for _, _, one in after.of("set_tempo")]
    assert tempi == [(600_000 + 1000 * (bar % 3)) * (1 + (bar >= 4)) for bar in range(BARS)]


def test_a_changed_instrument_is_the_only_one_heard_on_its_channel(case):
    after, _ = exported(replaced(case.text, r"instrument:\w+", "instrument:oboe"))
    assert after.notes == case.before.notes
    assert [(t, m.program) for _, t, m in after.of("program_change") if m.channel == 0] == [(0, 68)]


@pytest.mark.parametrize(
    ("old", "new", "velocity"),
    [
        (r"dynamic\(mf\)", "dynamic(p)", lambda velocity: velocity - 31),
        (r"track\(", "track(level:0.5 ", lambda velocity: velocity / 2),
        (r"track\(", "track(velocity:50 ", lambda velocity: velocity / 2),
    ],
)
def test_a_changed_loudness_has_the_nuances_on_top(song, old, new, velocity):
    after, _ = exported(replaced(song.text, old, new))
    for was, now in zip(song.before.notes, after.notes, strict=True):
        assert now._replace(velocity=was.velocity) == was
        wanted = velocity(was.velocity) if was.track == 1 else was.velocity
        assert now.velocity == pytest.approx(wanted, abs=0.5)


@pytest.mark.parametrize("field", ["mute:true", "velocity:0"])
def test_a_muted_track_is_silent_and_loses_nothing(song, field):
    after, said = exported(replaced(song.text, r"track\(", f"track({field} "))
    assert (after.notes, said) == ([n for n in song.before.notes if n.track != 1], [])


@pytest.mark.parametrize(
    ("old", "new", "kind", "fields"),
    [
        ("key:'C major'", "key:'A minor'", "key_signature", {"key": "Am"}),
        ("meter:4#4", "meter:2#2", "time_signature", {"numerator": 2, "denominator": 2}),
        ("meter:4#4", "meter:2#4", "time_signature", {"numerator": 2, "denominator": 4}),
    ],
)
def test_a_changed_key_or_meter_replaces_the_files(case, old, new, kind, fields):
    after, _ = exported(replaced(case.text, old, new))
    assert after.of(kind) == [(0, 0, mido.MetaMessage(kind, **fields))]
    assert after.notes == case.before.notes


def test_a_renamed_track_keeps_its_playing(song):
    after, _ = exported(replaced(song.text, "name:'Keys'", "name:'Rhodes'"))
    assert [one.name for _, _, one in after.of("track_name")] == [
        "Band",
        "Voice",
        "Rhodes",
        "Drums",
    ]
    assert after.notes == song.before.notes


def test_a_changed_lyric_keeps_its_tick_and_its_line_break(song):
    after, _ = exported(replaced(song.text, r"lyrics\('\w+", "lyrics('Oh"))
    (track, tick, _), *rest = song.before.of("lyrics")
    assert after.of("lyrics") == [(track, tick, mido.MetaMessage("lyrics", text="/Oh ")), *rest]


def with_tracks(text, order, added=""):
    def edit(music):
        heading, *tracks = re.split(r"(?m)^(?=  track\()", music.rstrip(" "))
        return heading + added + "".join(tracks[number] for number in order)

    return in_music(text, edit)


@pytest.mark.parametrize("order", [(2, 0, 1), (1, 2), (2, 0), (1,)])
@pytest.mark.parametrize("is_named", [True, False])
def test_tracks_may_be_deleted_or_reordered(song, order, is_named):
    text = song.text if is_named else replaced(song.text, r"track\(name:'\w+'", "track(", count=0)
    after, said = exported(with_tracks(text, order))
    places = {old + 1: new + 1 for new, old in enumerate(order)} | {0: 0}
    assert after.notes == sorted(
        n._replace(track=places[n.track]) for n in song.before.notes if n.track in places
    )
    for kind in ("control_change", "set_tempo", "pitchwheel"):
        rows = [(places[t], *rest) for t, *rest in song.before.of(kind) if t in places]
        assert after.of(kind) == sorted(rows, key=lambda row: row[0])
    assert len(after.file.tracks) == len(places) and len(said) == (len(order) < 3)


def test_an_added_track_gets_a_channel_of_its_own(song):
    after, said = exported(with_tracks(song.text, (0, 1, 2), "track(instrument:tuba [c2*4 g2])\n"))
    assert [n[1:] for n in after.notes if n.track == 1] == [
        (0, 36, BAR, 100, 64, 2),
        (BAR, 43, BEAT, 100, 64, 2),
    ]
    assert [n._replace(track=n.track - 1) for n in after.notes[2:]] == song.before.notes
    assert (1, 0, mido.Message("program_change", channel=2, program=58)) in after.messages
    assert not said


def hands():
    """Two tracks on one channel, with the program, the pedal and a change of tempo in the first."""
    right = [(0, mido.Message("program_change", program=5)), control(10, 64, 127)]
    right += [meta(0, "set_tempo", tempo=500_000), meta(2 * BAR, "set_tempo", tempo=750_000)]
    right += [e for n in range(16) for e in note(n * BEAT, BEAT, 72 + n % 5)]
    return midi_bytes([right, [e for n in range(4) for e in note(n * BAR, BAR, 48 + n)]])


def test_a_new_instrument_on_a_shared_channel_leaves_the_other_track_alone():
    text = imported(hands())
    found = list(re.finditer(r"instrument:\w+", text.split(COMMENT)[0]))[1]
    after, _ = exported(text[: found.start()] + "instrument:cello" + text[found.end() :])
    assert {(n.track, n.channel) for n in after.notes} == {(0, 0), (1, 1)}
    assert {(m.channel, m.program) for _, _, m in after.of("program_change")} == {(0, 5), (1, 42)}
    assert {m.channel for _, _, m in after.of("control_change")} == {0, 1}


def test_deleting_the_first_track_keeps_what_the_others_need_of_it():
    before = played(hands())
    after, _ = exported(with_tracks(imported(hands()), (1,)))
    assert [n[1:] for n in after.notes] == [n[1:] for n in before.notes if n.track == 1]
    assert sorted(map(str, after.messages)) == sorted(map(str, before.messages))


def test_a_volume_in_the_music_scales_the_files(song):
    after, _ = exported(replaced(song.text, "name:'Keys'", "name:'Keys' expression:45"))
    values = [m.value for _, _, m in after.of("control_change") if m.control == 11]
    assert values[1:] == [round((90 + bar) / 2) for bar in range(BARS)]


@pytest.mark.parametrize("held", [lambda ticks: ticks * 9 // 10, lambda ticks: ticks - 7])
def test_a_lengthened_note_sounds_longer_under_a_regular_gate(held):
    events = [e for n in range(16) for e in note(n * BEAT, held(BEAT), 60 + n % 7)]
    after, _ = exported(replaced(imported(midi_bytes([events]), expand=True), r"c4 \S+", "c4*2"))
    assert after.notes[0].length == held(2 * BEAT)


def test_a_note_added_among_rotating_channels_leaves_the_others_their_bends():
    events = [control(0, 101, 0), control(0, 100, 6), control(0, 6, 15)]
    for n in range(16):
        events += note(n * BEAT, 400, 60 + n % 7, channel=1 + n % 8)
        events.append((n * BEAT + 99, mido.Message("pitchwheel", channel=1 + n % 8, pitch=n + 1)))
    before = played(data := midi_bytes([events]))
    after, _ = exported(replaced(imported(data, expand=True), r"\bd4", "[d4 a5]"))
    lost, (new,) = changes(before, after)
    assert not lost and new.channel not in (0, 3) and after.messages == before.messages


def test_a_bar_of_a_mechanical_score_is_found_without_comments_or_named_notes():
    events = [e for n in range(32) for e in note(n * BEAT, BEAT, 60 + (n * n) % 11)]
    events += [control(bar * BAR + 500, 10, bar) for bar in range(8)]
    text = with_bar(imported(midi_bytes([events]), expand=True), 3, lambda line: "")
    after, _ = exported(re.sub(r"  % bar.*", "", text))
    pans = [(bisect_right(range(0, 8 * BAR, BAR), at), m.value) for _, at, m in after.messages]
    assert pans == [(1, 0), (2, 1), (3, 2), (3, 3), (4, 4), (5, 5), (6, 6), (7, 7)]


@pytest.mark.parametrize(
    ("old", "new", "ticks"),
    [
        (r"crash rest\*3", "crash*4", [160, 40, 40, 40, 40, 40, 40]),
        (r"crash rest\*3", "crash-. rest*3", [20, 40, 40, 40, 40, 40, 40]),
        (r"hat/2 ride/2", "hat/2 rest/2", [40] * 6),
    ],
)
def test_a_drum_is_held_longer_or_shorter_where_that_is_more_than_rhythm(old, new, ticks):
    hits = [(0, 49), (4, 42), (4.5, 51), (5, 46), (6, 51), (6.25, 44), (7, 42)]
    data = midi_bytes([[e for beat, key in hits for e in note(int(beat * BEAT), 40, key, 80, 9)]])
    text = imported(data, expand=True)
    assert "hold:40" in text
    assert [one.length for one in exported(replaced(text, old, new))[0].notes] == ticks


@pytest.mark.parametrize("number", [1, 5])
def test_a_deleted_bar_does_not_take_a_dynamic_from_the_later_ones(number):
    beats = range(1, 40)  # a rest comes first, and it turns loud on the last beat of bar 5
    notes = [note(n * BEAT, BEAT, 60 + n * n % 17, 112 if n >= 19 else 49) for n in beats]
    text = imported(midi_bytes([[event for own in notes for event in own]]), expand=True)
    after, _ = exported(with_bar(text, number, lambda line: ""))
    kept = [112 if n >= 19 else 49 for n in beats if n // 4 != number - 1]
    assert [one.velocity for one in after.notes] == kept

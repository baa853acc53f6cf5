"""An import is exact for any song and any music, and says what is regular once."""

import random
import re

import mido
import pytest
from attrs import evolve

import midiflow as mf
from midiflow.analyse.notate import analyse
from midiflow.decompile.notation import decompile
from midiflow.errors import reporting
from midiflow.formats.oz import importer
from midiflow.formats.oz.printer import print_score
from midiflow.notation.playing import written_notes
from midiflow.perform.arrange import arrange
from midiflow.take.checking import difference
from midiflow.take.deriving import derive_take
from tests.smf_reference import content, sounded
from tests.strategies import colliding_song
from tests.support import quiet, saved
from tests.support import smf as unended_smf
from tests.takes import (
    BAR,
    BEAT,
    COMMENT,
    band,
    control,
    exported,
    imported,
    meta,
    midi_bytes,
    note,
    played,
    recital,
    replaced,
)

pytestmark = quiet


def scale(**how):
    """Sixteen quarter notes; `how` gives arguments of `note` as functions of the count."""
    usual = {
        "start": lambda n: n * BEAT,
        "length": lambda n: BEAT,
        "key": lambda n: [60, 64, 67, 62, 65][n % 5],
    }
    return [e for n in range(16) for e in note(**{k: f(n) for k, f in (usual | how).items()})]


def take_of(data):
    text = imported(data)
    assert content(saved(mf.load(text.encode()), "midi")) == content(data)
    return text.split(COMMENT)[1]


@pytest.mark.parametrize("seed", range(10))
def test_a_song_full_of_collisions_is_exported_as_it_was_and_sounds_the_same(seed):
    data = colliding_song(seed, damaged=seed % 3 == 2, beats=8)
    text = imported(data, expand=seed % 2 == 1)
    copy = saved(mf.load(text.encode()), "midi")
    assert content(copy) == content(saved(mf.load(data), "midi"))
    assert sounded(copy) == sounded(data)
    assert imported(copy, expand=seed % 2 == 1) == text


NOTE = "00 903c40 60 803c00"


def smf(*tracks, **header):
    return unended_smf(*(f"{track} 00 ff2f00" for track in tracks), **header)


@pytest.mark.parametrize(
    "data",
    [
        smf(form=1),
        smf("", ""),
        smf(f"00 c005 {NOTE} 8100 b00740", f"30 c006 {NOTE}", "40 ff0101 41", form=2),
        smf(f"00 ff5103 0927c0 {NOTE}", division=0xE728),
        smf(f"00 ff2101 01 {NOTE} 00 ff2101 00 {NOTE} 00 913e40 00 913e00", form=0),
        smf("00 903c40 00 903c50 10 903c60 10 803c01 10 803c02 10 803c03", division=1),
        smf(f"00 ff0303 ff00fe 00 ff5802 0309 00 ff5902 2005 00 ff5103 000000 {NOTE} 00 f701 f8"),
    ],
    ids=["no track", "empty", "format 2", "frames", "two ports", "one key thrice", "malformed"],
)
def test_an_odd_frame_is_kept(data):
    take_of(data)


def test_the_classic_layout_keeps_its_bytes():
    data = saved(mf.Piece([mf.Event(60 + n, 450 * n, 440, 90, n % 2) for n in range(9)]), "midi")
    assert saved(mf.load(imported(data).encode()), "midi") == data


def test_a_changed_tempo_turns_frames_into_beats():
    text = imported(smf(NOTE, division=0xE728))  # 1,000 ticks a second
    tempo = float(re.search(r"tempo:([0-9.]+)", text)[1])
    after, _ = exported(replaced(text, r"tempo:[0-9.]+", f"tempo:{tempo / 2}"))
    assert after.file.length == pytest.approx(0.192)


def test_the_take_makes_up_for_any_music():
    song = mf.read_midi(band(1))
    notation = analyse(song)
    text = print_score([decompile(notation, expand=True)])
    wrong = text.replace("kick snare", "kick clap", 2).replace("hat hat", "hat/2 rest*3/2", 1)
    wrong = wrong.replace("tempo:100", "tempo:77 swing:2/3").replace("flute", "tuba level:0.7")
    (music,) = mf.parse(wrong.replace("lyrics('", "lyrics('x"))
    take = derive_take(song, music, notation.players, list(written_notes(notation)))
    after, _ = exported(print_score([evolve(music, take=take)]))
    before = played(band(1))
    assert after.notes == before.notes
    assert sorted(map(str, after.messages)) == sorted(map(str, before.messages))


def test_found_beats_are_kept_and_given_back():
    data, beats, lines = recital(4)
    song = mf.load(imported(data, beats).encode()).song()
    assert content(saved(mf.Piece(song), "midi")) == content(data)
    assert song.grid.bar_starts(range(2, 13)).tolist() == pytest.approx(lines[1:12], abs=12)


@pytest.mark.parametrize(
    ("events", "said"),
    [
        (scale(length=lambda n: 432), "gate:0.9"),
        (scale(length=lambda n: 479), "gap:1"),
        (scale(velocity=lambda n: 83), "touch:3"),
        (
            scale(velocity=lambda n: 49 + 47 * (n > 7), release=lambda n: 49 + 47 * (n > 7)),
            "release:velocity",
        ),
        (scale(start=lambda n: n * BEAT + 7), "late:7"),
        (scale(start=lambda n: n * 240 + n % 2 * 9, length=lambda n: 216), "groove:[1/2#9]"),
        (
            scale(key=lambda n: 36 + n % 2 * 2, velocity=lambda n: 80 + n % 2, channel=lambda n: 9),
            "drums:[snare#1]",
        ),
    ],
)
def test_a_habit_is_said_once_and_needs_no_bars(events, said):
    take = take_of(midi_bytes([events]))
    assert said in take and "bar(" not in take and len(take.splitlines()) <= 6


def test_rotating_channels_and_what_each_note_sends_are_said_once():
    events = [control(0, 101, 0), control(0, 100, 6), control(0, 6, 15)]
    events += [control(n * BEAT + 20, 74, 99, 1 + n % 6) for n in range(16)]
    take = take_of(midi_bytes([events + scale(channel=lambda n: 1 + n % 6)]))
    assert "channels:[1..6] each_note(@20 brightness:99)" in take and "&" not in take


def test_a_ramp_and_a_pattern_that_every_bar_has_are_said_once():
    swell = [
        control(n * BAR + 500 + 10 * step, 1, 4 * step) for n in range(4) for step in range(20)
    ]
    assert "bar(1..4 @500 modulation:[0,4..76#10])" in take_of(midi_bytes([swell + scale()]))


def test_lyrics_that_come_with_their_notes_are_left_to_the_music():
    starts = [n * BEAT + n * n % 7 for n in range(16)]
    words = [meta(tick, "lyrics", text=f"la{'abcd'[n % 4]} ") for n, tick in enumerate(starts)]
    take = take_of(midi_bytes([words + scale(start=starts.__getitem__, length=lambda n: 440)]))
    assert "lyrics_follow:true" in take and "lab" not in take


def test_each_singer_keeps_the_track_that_has_her_words():
    def words(text, step):
        return [meta(n * step, "lyrics", text=f"{text}{'abcd'[n % 4]} ") for n in range(16)]

    low = scale(start=lambda n: n * 720, key=lambda n: 48 + n % 3, channel=lambda n: 1)
    data = midi_bytes([scale(), words("la", BEAT), low, words("lo", 720)])
    after, _ = exported(replaced(imported(data, expand=True), "loa", "new"))
    assert [(t, m.text) for t, tick, m in after.of("lyrics") if not tick] == [
        (1, "laa "),
        (3, "new "),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_line_breaks_and_verses_keep_their_order_within_a_tick(seed):
    rng, words = random.Random(seed), []
    for n in range(16):
        texts = [f"la{'abcd'[n % 4]} ", *rng.sample(["\r", "\n", "lo "], rng.choice([0, 0, 1, 2]))]
        tick = n * BEAT + rng.choice([0, 0, 0, 9])
        words += [meta(tick, "lyrics", text=text) for text in rng.sample(texts, len(texts))]
    low = scale(start=lambda n: n * 720, key=lambda n: 36 + n % 3)
    data = midi_bytes([words + low + scale(channel=lambda n: 1)])
    after, _ = exported(text := imported(data))
    assert "lyrics(" in text
    assert after.of("lyrics") == played(data).of("lyrics")


@pytest.mark.parametrize("size", [200, 20_000])
def test_a_binary_payload_takes_a_few_lines(size):
    dump = mido.Message("sysex", data=random.Random(1).choices(range(128), k=size))
    assert len(take_of(midi_bytes([[(0, dump), *scale()]])).splitlines()) < 18


def test_one_changed_note_is_one_changed_line():
    one, other = (
        imported(
            midi_bytes(
                [scale(key=lambda n, key=key: key if n == 9 else [60, 64, 67, 62, 65][n % 5])]
            ),
            expand=True,
        )
        for key in (64, 65)
    )
    assert sum(map(str.__ne__, one.splitlines(), other.splitlines())) == 1


@pytest.mark.parametrize("expand", [False, True])
def test_the_clean_text_is_the_music_of_the_full_one_and_says_what_it_drops(expand):
    full = imported(band(1), expand=expand)
    with reporting(quiet=True) as said:
        clean = saved(mf.load(band(1)), "oz", clean=True, expand=expand).decode()
    assert clean == re.sub(rf"(?s) *{COMMENT}.*\n(?= *\]\)\])", "", full)
    assert "36 pitch bends" in said[0].message and "velocity of notes" in said[0].message
    assert {one.release for one in exported(clean)[0].notes} == {64}
    assert max(map(len, full.splitlines())) <= 100


def test_the_check_sees_the_order_within_a_tick():
    one, other = (
        mf.read_midi(smf(f"00 903c40 60 {first} 00 {second} 60 b04000"))
        for first, second in [("b0407f", "803c40"), ("803c40", "b0407f")]
    )
    assert difference(one, one) is None and difference(one, other)


def test_an_import_that_does_not_read_back_is_refused(monkeypatch):
    monkeypatch.setattr(importer, "arrange", lambda written: arrange(evolve(written, take=None)))
    with pytest.raises(mf.MidiflowError, match="cannot be written exactly"):
        saved(mf.load(midi_bytes([scale(velocity=lambda n: 83)])), "oz")

"""General MIDI names. Stored scores use them, so they never change with a library's tables."""

import re
from fractions import Fraction

from midiflow.music.numbers import in_range, whole

DRUM_CHANNEL = 9
MELODIC_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


def _numbered(first: int, names: str) -> dict[int, str]:
    return dict(enumerate(names.split(), first))


PROGRAMS = _numbered(
    0,
    """
    acoustic_grand_piano bright_acoustic_piano electric_grand_piano honky_tonk_piano
    electric_piano_1 electric_piano_2 harpsichord clavinet celesta glockenspiel music_box
    vibraphone marimba xylophone tubular_bells dulcimer drawbar_organ percussive_organ rock_organ
    church_organ reed_organ accordion harmonica tango_accordion acoustic_guitar_nylon
    acoustic_guitar_steel electric_guitar_jazz electric_guitar_clean electric_guitar_muted
    overdriven_guitar distortion_guitar guitar_harmonics acoustic_bass electric_bass_finger
    electric_bass_pick fretless_bass slap_bass_1 slap_bass_2 synth_bass_1 synth_bass_2 violin
    viola cello contrabass tremolo_strings pizzicato_strings orchestral_harp timpani
    string_ensemble_1 string_ensemble_2 synth_strings_1 synth_strings_2 choir_aahs voice_oohs
    synth_choir orchestra_hit trumpet trombone tuba muted_trumpet french_horn brass_section
    synth_brass_1 synth_brass_2 soprano_sax alto_sax tenor_sax baritone_sax oboe english_horn
    bassoon clarinet piccolo flute recorder pan_flute blown_bottle shakuhachi whistle ocarina
    lead_1_square lead_2_sawtooth lead_3_calliope lead_4_chiff lead_5_charang lead_6_voice
    lead_7_fifths lead_8_bass_lead pad_1_new_age pad_2_warm pad_3_polysynth pad_4_choir
    pad_5_bowed pad_6_metallic pad_7_halo pad_8_sweep fx_1_rain fx_2_soundtrack fx_3_crystal
    fx_4_atmosphere fx_5_brightness fx_6_goblins fx_7_echoes fx_8_sci_fi sitar banjo shamisen koto
    kalimba bagpipe fiddle shanai tinkle_bell agogo steel_drums woodblock taiko_drum melodic_tom
    synth_drum reverse_cymbal guitar_fret_noise breath_noise seashore bird_tweet telephone_ring
    helicopter applause gunshot
    """,
)
DRUMS = _numbered(
    35,
    """
    low_kick kick side_stick snare clap electric_snare low_floor_tom hat high_floor_tom pedal_hat
    low_tom open_hat low_mid_tom high_mid_tom crash high_tom ride china ride_bell tambourine
    splash cowbell crash2 vibraslap ride2 high_bongo low_bongo muted_conga high_conga low_conga
    high_timbale low_timbale high_agogo low_agogo cabasa maracas short_whistle long_whistle
    short_guiro long_guiro claves high_block low_block muted_cuica open_cuica muted_triangle
    open_triangle shaker jingle_bell bell_tree castanets muted_surdo open_surdo
    """,
) | _numbered(27, "high_q slap scratch_push scratch_pull sticks click metronome metronome_bell")
KITS = {
    0: "standard", 8: "room", 16: "power", 24: "electronic", 25: "analog", 32: "jazz", 40: "brush",
    48: "orchestra", 56: "effects",
}  # fmt: skip
CONTROLLERS = (
    _numbered(0, "bank modulation breath")
    | _numbered(4, "foot portamento_time data volume balance")
    | _numbered(10, "pan expression")
    | {32: "bank_fine", 38: "data_fine", 84: "portamento_from"}
    | _numbered(64, "sustain portamento sostenuto soft legato")
    | _numbered(71, "resonance release_time attack_time brightness")
    | _numbered(91, "reverb tremolo chorus detune phaser data_up data_down")
    | _numbered(98, "nrpn_fine nrpn rpn_fine rpn")
    | _numbered(120, "sound_off reset_controllers local_control notes_off")
    | _numbered(124, "omni_off omni_on mono poly")
)

DRUM_KEYS = {name: key for key, name in DRUMS.items()}
CONTROLLER_NUMBERS = {name: number for number, name in CONTROLLERS.items()}
PROGRAM_NUMBERS = {name: number for number, name in PROGRAMS.items()} | {
    "piano": 0, "electric_piano": 4, "organ": 19, "guitar": 24, "electric_guitar": 27, "bass": 32,
    "electric_bass": 33, "harp": 46, "strings": 48, "choir": 52, "horn": 60, "brass": 61, "sax": 65,
}  # fmt: skip
# The waveforms that General MIDI has a program for.
WAVEFORM_PROGRAMS = {"square": 80, "sawtooth": 81}


def as_instrument(name: str | int | Fraction) -> str | int:
    """A name, or a General MIDI program from 0 to 127."""
    if isinstance(name, str) and not (name.isascii() and name.isdigit()):
        return name
    program = whole(name)
    in_range("an instrument's number", program, 0, 127)
    return program


def find_program(instrument: str | int | None) -> int | None:
    """The program of a General MIDI name or number, if it is one.

    >>> find_program("Acoustic Guitar (nylon)"), find_program(40), find_program("woody")
    (24, 40, None)
    """
    if not isinstance(instrument, str):
        return instrument
    return PROGRAM_NUMBERS.get(re.sub(r"[^a-z0-9]+", "_", instrument.lower()).strip("_"))

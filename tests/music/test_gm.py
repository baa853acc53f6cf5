import pretty_midi

from midiflow.music import gm


def test_every_instrument_name_of_pretty_midi_is_its_program():
    assert [gm.find_program(name) for name in pretty_midi.INSTRUMENT_MAP] == list(range(128))


def test_drums_have_their_general_midi_keys():
    names = {
        "kick": "Bass Drum 1",
        "snare": "Acoustic Snare",
        "hat": "Closed Hi Hat",
        "low_tom": "Low Tom",
        "crash": "Crash Cymbal 1",
        "cowbell": "Cowbell",
        "low_conga": "Low Conga",
        "claves": "Claves",
        "open_triangle": "Open Triangle",
    }
    for ours, theirs in names.items():
        assert gm.DRUM_KEYS[ours] == pretty_midi.drum_name_to_note_number(theirs)

"""Write `stored_5cb9b9c/` with that release. Its files stand for what users keep: never edit them.

Run it in an unpacked release, as `PYTHONPATH=. python PATH/TO/store_5cb9b9c.py`.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.takes import band, recital

STORED = Path(__file__).with_name("stored_5cb9b9c")
MUSICIANS_WORDS = """\
song(name:'Words' tempo:96 meter:3#4 key:'D minor' upbeat:1 swing:2/3 [
  track(name:'Voice' instrument:voice_oohs level:0.9 [
    dynamic(mp) a4 | lyrics('Oh')
    repeat(['Dm' cresc d5-. e5-- f5-> | lyrics(['sing it now' 'hum it low'])
      ending(1 ['A7/C#' dynamic(f) grace([f5]) e5*2 c#5/2 e5/2 |])
      ending(2 ['Bb' dim rit [bb4 d5]*3 |])])
    set(tempo:72) dynamic(p) 'N.C.' fermata(cb5*3) | tie*2 accel e#4 | rest(bars:1)])
  track(name:'Piano' instrument:piano [
    voice(staff:1 [rest | chord*3 | same x3 | rest(bars:3)])
    voice(staff:2 unit:1/2 [rest*2 | pedal d3 a3 x5 | same | pedal_up rest(bars:5)])
    lane(expression:[60#4 ramp#6 120])])
  track(name:'Muted' mute:true [rest | c4*3])
  track(kit:brush [rest | line([kick hat/2 hat/2 snare]) x3])])
"""
D_C_AL_FINE = """\
<score-partwise><part-list><score-part id="P"/></part-list><part id="P">
<measure><attributes><divisions>1</divisions></attributes>{}<sound fine="yes"/></measure>
<measure>{}<sound dacapo="yes"/></measure></part></score-partwise>
"""
WHOLE_NOTE = "<note><pitch><step>{}</step><octave>4</octave></pitch><duration>4</duration></note>"


def midiflow(line, into=None):
    command = [sys.executable, "-m", "midiflow", *line.format(STORED).split()]
    output = subprocess.check_output(command)
    if into:
        (STORED / into).write_bytes(output)


def store_imports():
    """Each is stored beside the file that it must export as."""
    for name, data, flags in [
        ("band", band(7), ""),
        ("band_by_bar", band(8, form=0), "--expand"),
        ("found_beats", recital(9)[0], ""),
        ("hinted", recital(10)[0], "--expand --hint bpm=90,meter=4/4"),
    ]:
        (STORED / f"{name}.mid").write_bytes(data)
        midiflow(f"import {{0}}/{name}.mid {flags} -o {{0}}/{name}.dj.oz")
    midiflow("beats {0}/found_beats.mid", "found_beats.beats.csv")
    midiflow("notes {0}/found_beats.mid --written", "found_beats.notes.csv")
    table = STORED / "found_beats.notes.csv"
    table.write_text(table.read_text().replace(f"{STORED}/", ""))


def store_scores():
    """Each is stored beside the file that the release exports."""
    (STORED / "musicians_words.dj.oz").write_text(MUSICIANS_WORDS)
    for name in ("every_word", "down_the_road"):
        shutil.copy(f"fixtures/{name}.dj.oz", STORED)
    (jump := STORED / "jump.musicxml").write_text(D_C_AL_FINE.format(*map(WHOLE_NOTE.format, "CG")))
    midiflow("import {0}/jump.musicxml -o {0}/jump.dj.oz")
    jump.unlink()
    midiflow("import fixtures/morning_bell.musicxml -o {0}/morning_bell.dj.oz")
    midiflow("import fixtures/two_tunes.abc --tune 2 -o {0}/tune.dj.oz")
    midiflow("import {0}/band.mid --clean -o {0}/clean.dj.oz")
    for score in STORED.glob("*.dj.oz"):
        if not (exported := score.with_suffix("").with_suffix(".mid")).exists():
            midiflow(f"export {score} -o {exported}")


if __name__ == "__main__":
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    store_imports()
    store_scores()

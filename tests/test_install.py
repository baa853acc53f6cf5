import os
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import midiflow as mf
from tests.support import FIXTURES, ROOT, mido_notes, program, saved


def pip(command, *arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", command, *offline, *arguments], check=True)


def built_wheel():
    pip("wheel", "--wheel-dir", "dist", ROOT)
    return next(Path("dist").iterdir())


def git_url():
    program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_has_its_command_its_sounds_its_page_and_its_types(source, here):
    site = here / "site"
    pip("install", "--target", site, source())

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)

    assert python("-c", "import midiflow; print(midiflow.__file__)").startswith(str(site))
    assert (site / "midiflow" / "py.typed").exists()
    assert (site / "midiflow" / "preview" / "static" / "index.html").exists()

    command, song = site / "bin" / "midiflow", saved(mf.load(FIXTURES / "groove.dj.oz"), "midi")
    Path("song.mid").write_bytes(song)
    python(command, "import", "song.mid")
    python(command, "sheet", "song.mid")
    assert Path("song.pdf").read_bytes().startswith(b"%PDF")
    python(command, "examples")
    assert sorted(os.listdir("fixtures")) == sorted(os.listdir(FIXTURES))  # noqa: PTH208
    assert python(command, "beats", "song.mid", "--beats", "find").count("\n") > 8
    python(command, "export", "song.dj.oz", "-o", "again.mid")
    assert mido_notes(Path("again.mid").read_bytes()) == mido_notes(song)

    Path("sounds.dj.oz").write_text("[instrument(name:pluck [a]) wave('wave/knock.wav')]")
    python(command, "render", "sounds.dj.oz", "--strict")
    assert soundfile.info("sounds.wav").duration > 1

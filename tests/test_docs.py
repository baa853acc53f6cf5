"""Runs the manual. Each page works in a folder of its own, after `midiflow examples`.

A `console` block is run by bash, and a `pycon` block by doctest; `...` stands for any output. A
block with `file=NAME` is saved. An `sh` block cannot run here, so its arguments are only checked.
"""

import doctest
import graphlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

import midiflow as mf
from midiflow.bounds import LIMITS
from midiflow.cli.app import midiflow as group
from midiflow.formats.oz.words import WORDS
from midiflow.music.gm import DRUM_KEYS
from midiflow.score.settings import SETTING_NAMES
from midiflow.score.style import STYLE_NAMES
from tests.support import CORPUS, ROOT, needs_corpus, program
from tests.synth.hearing import require_fluidsynth

PAGES = [ROOT / "README.md", ROOT / "wave" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WITHOUT_GIT_SETTINGS = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_console(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        done = subprocess.run(
            ["bash", "-c", f"exec 2>&1; {command}"],
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env={**os.environ, "PATH": path, "LC_COLLATE": "C", **WITHOUT_GIT_SETTINGS},
            check=False,
        )
        matches = doctest.OutputChecker().check_output(expected, done.stdout, doctest.ELLIPSIS)
        assert matches, f"$ {command}\n{done.stdout}"
        assert expected or done.returncode == 0, command


def run_python(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "the manual", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert runner.run(test, clear_globs=False).failed == 0
    names.update(test.globs)


def check_arguments(block):
    for words in (shlex.split(line, comments=True) for line in block.splitlines()):
        if words[0] == "midiflow":
            group.commands[words[1]].make_context(words[1], words[2:], click.Context(group)).close()
        elif words[0] == "make":
            assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()


@each_page
def test_the_examples_of_a_page_do_what_it_says(page, cli):
    cli("examples")
    names = {}
    for kind, file, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind != "sh" and "soundfont" in block:
            require_fluidsynth()
        if "$ git " in block:
            program("git")
        if file:
            Path(file).write_text(block, encoding="utf-8")
            assert mf.load(file).seconds > 0
        elif kind == "oz":
            assert mf.Piece(mf.parse(block)).events()
        elif kind == "console":
            run_console(block)
        elif kind == "pycon":
            run_python(block, names)
        elif kind == "sh":
            check_arguments(block)
        else:
            assert kind == "text"


@needs_corpus
def test_the_performance_in_the_readme_is_what_import_writes(cli):
    played = CORPUS / "midi" / "performance" / "vienna_Mozart_K331_1st-mov_p01.mid"
    text = cli("import", played, "--bars", "9:12", "--clean", "-o", "-").out
    assert f"```oz\n{text}```" in (ROOT / "README.md").read_text(encoding="utf-8")


@each_page
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub("`.*?`", "", prose)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]


def words_in(*pages):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"[\w-]+", " ".join(re.findall("`(.*?)`", BLOCK.sub("", text)))))


def test_the_public_names_are_exactly_those_that_the_manual_lists():
    listed = set()
    for row in (ROOT / "docs" / "python.md").read_text(encoding="utf-8").splitlines():
        cells = row.split(" | ")
        if row.startswith("| "):
            listed.update(
                re.findall(r"`(\w+)\(" if "`" not in cells[0] else r"`(\w+)", _names(cells))
            )
    assert listed - {"len"} == set(mf.__all__)


def _names(cells):
    """The cell of a table's row that holds names: the first, unless that is a heading."""
    return cells[0] if "`" in cells[0] else cells[1]


def test_every_command_flag_word_and_limit_is_in_the_manual():
    flags = {
        flag
        for command in group.commands.values()
        for option in command.params
        for flag in option.opts
        if flag.startswith("-")
    }
    assert {*flags, *group.commands} <= words_in("commands.md")
    assert set(WORDS) <= words_in("scores.md", "songs.md", "words.md", "take.md", "filters.md")
    named = [name for name in SETTING_NAMES if not re.fullmatch(r"cc\d+", name)]
    assert {*named, *STYLE_NAMES, *DRUM_KEYS} <= words_in("songs.md", "words.md")
    assert set(LIMITS) <= words_in("limits.md")


def test_imports_run_down_the_layers_of_the_architecture():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("## ")[1]
    layers = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    height = {name: -n for n, names in enumerate(layers) for name in re.findall(r"\w+", names)}
    for path in (ROOT / "midiflow").rglob("*.py"):
        own = path.relative_to(ROOT / "midiflow").parts[0].removesuffix(".py")
        used = re.findall(r"from midiflow(?:\.| import )([a-z]\w+)", path.read_text("utf-8"))
        if not own.startswith("__"):
            assert all(height[name] < height[own] for name in set(used) - {own}), path


def test_no_modules_import_each_other_as_they_load():
    """Such a pair loads or fails by which of the two is imported first."""
    imports = {}
    for path in (ROOT / "midiflow").rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        found = re.findall(
            r"^from (midiflow\S*) import (.*)", path.read_text("utf-8"), re.MULTILINE
        )
        imports[name] = {module for module, _ in found}
        imports[name] |= {f"{top}.{one}" for top, own in found for one in re.findall(r"\w+", own)}
    assert set(graphlib.TopologicalSorter(imports).static_order()) >= set(imports)

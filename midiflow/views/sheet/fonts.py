"""Verovio's fonts, which are the same on any machine; and the machine's, for other letters."""

import logging
import os
import re
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from midiflow.errors import MidiflowError, quoted, warn

SIGN_FONT = "Leipzig"  # for music signs within a text; all other music is drawn as shapes
TEXT_FONT = "Liberation Serif"  # it has the widths of Times, with which Verovio measures
PACKED_TEXT_FONT = "Liberation"
_PACKAGES = "verovio svg2pdf-py pypdf resvg-py 'fonttools[woff]'"
_PACKED_FONT = re.compile(r"base64,([^)]*)\)")


def need(*modules: str) -> None:
    """Say how to install the extra, unless these modules of it are there."""
    if not all(map(find_spec, modules)):
        raise MidiflowError(f"sheet music needs the sheet extra: pip install {_PACKAGES}")


def packed_fonts(name: str) -> list[bytes]:
    """Each face of one of Verovio's fonts, as WOFF2. The first is the plain one."""
    need("verovio")
    package = find_spec("verovio")
    assert package and package.origin
    rules = Path(package.origin).with_name("data").joinpath(f"{name}.css").read_text("utf-8")
    return [b64decode(face) for face in _PACKED_FONT.findall(rules)]


def font_rule(family: str, name: str) -> str:
    """CSS that holds a font's plain face."""
    source = f"data:font/woff2;base64,{b64encode(packed_fonts(name)[0]).decode()}"
    return f"@font-face{{font-family:'{family}';src:url({source})}}"


@contextmanager
def font_files() -> Iterator[list[str]]:
    """The names of TrueType files, which are all that the makers of PDF and PNG take."""
    with TemporaryDirectory(prefix="midiflow-") as folder:
        paths = {Path(folder, f"{n}.ttf"): face for n, face in enumerate(_unpacked_fonts())}
        for path, face in paths.items():
            path.write_bytes(face)
        yield list(map(str, paths))


@cache
def _unpacked_fonts() -> list[bytes]:
    from fontTools.ttLib import TTFont

    faces = []
    for packed in (face for name in (PACKED_TEXT_FONT, SIGN_FONT) for face in packed_fonts(name)):
        font, file = TTFont(BytesIO(packed), recalcBBoxes=False, recalcTimestamp=False), BytesIO()
        font.flavor = None
        font.save(file)
        faces.append(file.getvalue())
    return faces


FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"),
    *("%WINDIR%/Fonts", "%LOCALAPPDATA%/Microsoft/Windows/Fonts"),
)
_ENDINGS = (".ttf", ".otf", ".ttc")
_UNSUITABLE = re.compile("bold|ital|obli|light|thin|black|mono|cond|math|emoji", re.IGNORECASE)
_MOST_QUOTED = 8
_SILENCE = logging.NullHandler()  # or the flaws of fonts would be told on the terminal


def lacking(text: str, fonts: list[str]) -> set[str]:
    letters = {letter for letter in text if letter.isprintable() and not letter.isspace()}
    return letters.difference(*map(_letters, fonts))


def other_fonts(text: str, own: list[str]) -> list[str]:
    """Files that hold what the `own` fonts lack. What none holds gets a warning."""
    missing, found = lacking(text, own), []
    for path in _installed() if missing else ():
        if held := missing & _letters(path):
            found.append(path)
            missing -= held
        if not missing:
            break
    if missing:
        letters = quoted(" ".join(sorted(missing)[:_MOST_QUOTED]))
        warn(
            f"left out letters that no installed font has, such as {letters};"
            " install one, such as Noto, or write an SVG"
        )
    return found


def _installed() -> list[str]:
    """Plain faces come first, and of those the ones with serifs."""
    folders = (Path(os.path.expandvars(name)).expanduser() for name in FOLDERS)
    paths = [
        one for folder in folders for one in folder.rglob("*") if one.suffix.lower() in _ENDINGS
    ]
    paths.sort(key=lambda one: (bool(_UNSUITABLE.search(one.name)), "Serif" not in one.name, one))
    # macOS's last resort has a placeholder for every letter.
    return [str(path) for path in paths if not path.name.startswith("LastResort")]


@lru_cache(maxsize=8)
def _letters(path: str) -> set[str]:
    from fontTools.ttLib import TTFont

    logging.getLogger("fontTools").addHandler(_SILENCE)
    try:
        with TTFont(path, fontNumber=0, lazy=True) as font:
            return set(map(chr, font.getBestCmap() or ()))
    except Exception:  # a damaged font fails in many ways, and the next may serve
        return set()

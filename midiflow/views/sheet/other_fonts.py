"""The machine's own fonts, for the letters that Verovio's lack."""

import logging
import os
import re
from pathlib import Path

from midiflow.errors import quoted, warn

FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"),
    *("%WINDIR%/Fonts", "%LOCALAPPDATA%/Microsoft/Windows/Fonts"),
)
_ENDINGS = (".ttf", ".otf", ".ttc")
_UNSUITABLE = re.compile("bold|ital|obli|light|thin|black|mono|cond|math|emoji", re.IGNORECASE)
_MOST_QUOTED = 8
_SILENCE = logging.NullHandler()  # or the flaws of fonts would be told on the terminal


def other_fonts(text: str, own: list[str]) -> list[str]:
    """Files that hold what the `own` fonts lack. What none holds gets a warning."""
    missing = {letter for letter in text if letter.isprintable() and not letter.isspace()}
    missing = missing.difference(*map(_letters, own))
    found = []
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


def _letters(path: str) -> set[str]:
    from fontTools.ttLib import TTFont

    logging.getLogger("fontTools").addHandler(_SILENCE)
    try:
        with TTFont(path, fontNumber=0, lazy=True) as font:
            return set(map(chr, font.getBestCmap() or ()))
    except Exception:  # a damaged font fails in many ways, and the next may serve
        return set()

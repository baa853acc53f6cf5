"""Small MusicXML scores, from a shorthand."""

import re

_WORD = re.compile(
    r"(?P<chord>\+)?(?P<stop>~)?(?:(?P<step>[a-g])(?P<sign>[#b]?)(?P<octave>\d)|r)"
    r":(?P<duration>\d+)(?P<start>~)?(?:v(?P<voice>\d))?(?:s(?P<staff>\d))?(?:\{(?P<more>.*)\})?",
    re.DOTALL,
)
_SIGNS = {
    "[:": '<barline location="left"><repeat direction="forward"/></barline>',
    ":]": '<barline><repeat direction="backward"/></barline>',
    "]": '<barline><ending number="" type="stop"/></barline>',
}


def _element(word):
    if found := _WORD.fullmatch(word):
        return _note(**found.groupdict())
    if found := re.fullmatch(r"<(\d+)", word):
        return f"<backup><duration>{found[1]}</duration></backup>"
    if found := re.fullmatch(r"\[([\d,]+)", word):
        return f'<barline location="left"><ending number="{found[1]}" type="start"/></barline>'
    return _SIGNS.get(word) or word.removeprefix("{").removesuffix("}")


def _note(chord, stop, step, sign, octave, duration, start, voice, staff, more):
    alter = {"#": 1, "b": -1}.get(sign, 0)
    pitch = step and f"<step>{step.upper()}</step><alter>{alter}</alter><octave>{octave}</octave>"
    children = [
        duration == "0" and "<grace/>",
        chord and "<chord/>",
        f"<pitch>{pitch}</pitch>" if step else "<rest/>",
        duration != "0" and f"<duration>{duration}</duration>",
        stop and '<tie type="stop"/>',
        start and '<tie type="start"/>',
        f"<voice>{voice or 1}</voice><staff>{staff or 1}</staff>",
        more,
    ]
    return f"<note>{''.join(filter(None, children))}</note>"


def score_xml(*parts, time="2/4", divisions=1, tempo=None, head=""):
    """Bars are set apart by `|`, and each word stands on a line of its own.

    `+~c#4:2~v2s2{XML}` is a note in a chord, tied from before and onward, 2 divisions long (0 for
    a grace note), in voice 2 on staff 2. `r:2` is a rest, `<2` a backup and `{XML}` itself.
    `[:` and `:]` are repeat signs, and `[1,2` and `]` enclose an ending.
    """
    beats, unit = time.split("/")
    opening = (
        f"<attributes><divisions>{divisions}</divisions>"
        f"<time><beats>{beats}</beats><beat-type>{unit}</beat-type></time></attributes>"
    ) + (f'<sound tempo="{tempo}"/>' if tempo else "")
    names = "".join(f'<score-part id="P{n}"><part-name/></score-part>' for n in range(len(parts)))
    lines = [f"<score-partwise>{head}<part-list>{names}</part-list>"]
    for number, part in enumerate(parts):
        lines.append(f'<part id="P{number}"><measure>{opening}')
        for word in re.findall(r"[^\s{]*\{[^}]*\}|\S+", part):
            lines.append("</measure><measure>" if word == "|" else _element(word))
        lines.append("</measure></part>")
    return "\n".join([*lines, "</score-partwise>"]).encode()

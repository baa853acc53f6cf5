"""Small inputs that ask for far too much, each with the limit that it must meet."""


def _doubling(first: str, double: str) -> str:
    steps = " ".join(f"V{n + 1} = {double.replace('X', f'V{n}')}" for n in range(60))
    return f"local V0 = {first} {steps} in V60 end"


def _nested(opening: str, core: str, closing: str, depth: int) -> str:
    return opening * depth + core + closing * depth


_EVENT = "((60 0 100 90 0))"
_SCHEME_DOUBLING = f"(define v0 '{_EVENT})" + "".join(
    f"(define v{n + 1} (append v{n} v{n}))" for n in range(60)
)
_LONG_TRACK = bytes.fromhex("00 903c40" + "ffffff7f ff0100" * 40 + "00 803c00 00 ff2f00")
_YEARS = b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk" + len(_LONG_TRACK).to_bytes(4) + _LONG_TRACK

_TEXTS = {
    "flatten.dj.oz": (_doubling("[a]", "{Flatten [X X]}"), "notes"),
    "append.dj.oz": (_doubling("[a]", "{Append X X}"), "notes"),
    "lines.dj.oz": (_doubling("[a]", "[line(X) line(X)]"), "notes"),
    "merges.dj.oz": (_doubling("[partition([a])]", "[merge([0.5#X 0.5#X])]"), "notes"),
    "squares.dj.oz": (_doubling("3", "X*X"), "digits"),
    "texts.dj.oz": (_doubling("'ab'", "X#X"), "notes"),
    "drone.dj.oz": ("[drone(note:a amount:99999999999)]", "notes"),
    "mute.dj.oz": ("[mute(amount:99999999999)]", "notes"),
    "repeat.dj.oz": ("[repeat(amount:99999999999 [partition([a])])]", "notes"),
    "nothing.dj.oz": ("[repeat(amount:99999999999 nil)]", "notes"),
    "echoes.dj.oz": (_nested("echo(delay:0 decay:1 repeat:9 ", "partition(a)", ")", 30), "notes"),
    "lists.dj.oz": (_nested("[", "a", "]", 20_000), "depth"),
    "stretches.dj.oz": (_nested("stretch(factor:1.0 ", "a", ")", 20_000), "depth"),
    "loop.dj.oz": ("[loop(duration:1e12 [partition([a])])]", "days"),
    "exponent.dj.oz": ("[stretch(factor:1.0e999999999 [a])]", "digits"),
    "tiny.dj.oz": ("[stretch(factor:1.0e~999999999 [a])]", "digits"),
    "digits.dj.oz": (f"[mute(amount:{'9' * 100_000})]", "digits"),
    "doubling.scm": (_SCHEME_DOUBLING, "notes"),
    "lists.scm": (_nested("(list ", "", ")", 20_000), "depth"),
    "exponent.scm": ("((60 1e999999999 100 90 0))", "digits"),
    "exponent.csv": ("note,date,duration\n60,1e999999999,1\n", "digits"),
    "late.csv": ("note,date,duration\n60,1e15,1\n", "days"),
    "lists.json": (_nested("[", "", "]", 20_000), "depth"),
    "exponent.json": ("[[60, 1e999999999, 1, 1, 0]]", "digits"),
    "exponent.txt": ("1 sine\n0 1e999999999 1\n", "digits"),
    "stars.stack": ("*" * 5000 + "!", "digits|days"),
    "slashes.stack": ("/" * 5000 + "!", "digits"),
    "tracks.txt": ("99999999999\n1.0\n1 sine\n0 1 1\n", "notes"),
    "notes.txt": ("99999999999 sine\n0 1 1\n", "notes"),
}
# file name: (content, limit)
HOSTILE = {name: (text.encode(), limit) for name, (text, limit) in _TEXTS.items()}
HOSTILE["years.mid"] = _YEARS, "days"

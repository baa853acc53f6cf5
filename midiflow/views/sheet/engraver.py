"""The process that runs Verovio, whose native code may print or crash.

It takes a pickled `Order` on standard input, and gives each page as a line of JSON.
"""

import json
import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from midiflow.views.sheet.heading import Heading, with_heading
from midiflow.views.sheet.rests import with_long_rests, without_long_rests


class Order(NamedTuple):
    musicxml: str
    heading: Heading
    options: dict[str, Any]


def _pages(order: Order) -> Iterator[str]:
    """By way of MEI, since MusicXML cannot tell Verovio to hide staves or to number pages."""
    import verovio

    toolkit = verovio.toolkit()
    toolkit.setOptions({"inputFrom": "musicxml", "breaks": "none", "xmlIdSeed": 1})
    musicxml, rests = without_long_rests(order.musicxml)
    if not toolkit.loadData(musicxml):
        sys.exit(1)
    mei = with_heading(with_long_rests(toolkit.getMEI(), rests), order.heading)
    toolkit.setOptions({"inputFrom": "mei", "breaks": "auto", **order.options})
    if not toolkit.loadData(mei):
        sys.exit(1)
    for number in range(1, toolkit.getPageCount() + 1):
        yield toolkit.renderToSVG(number)


def main() -> None:
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)  # what Verovio prints must not pass for a page
        for page in _pages(pickle.load(sys.stdin.buffer)):
            print(json.dumps(page), file=output, flush=True)


if __name__ == "__main__":
    main()

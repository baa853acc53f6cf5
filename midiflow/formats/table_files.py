"""Tables of notes, written one after another to a CSV or a Parquet file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import numpy as np

from midiflow.errors import import_extra, printable
from midiflow.music.arrays import Table

_ROWS_AT_ONCE = 50_000
_FORMULA_SIGNS = ("=", "+", "-", "@")
_DECIMALS = {"start": 6, "end": 6, "beat": 4}
Append = Callable[[Table], None]


def csv_header(kind: np.dtype[Any]) -> bytes:
    return f"{','.join(kind.names or ())}\n".encode()


def csv_rows(table: Table) -> bytes:
    as_text, chunks = cache(_text_cell), []
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows, columns = table[first : first + _ROWS_AT_ONCE], []
        for name in table.dtype.names or ():
            values = rows[name].round(_DECIMALS[name]) if name in _DECIMALS else rows[name]
            spell = as_text if values.dtype.kind == "O" else cache(_number_cell)
            columns.append(map(spell, values.tolist()))
        chunks.append("\n".join([*map(",".join, zip(*columns, strict=True)), ""]))
    return "".join(chunks).encode()


def _number_cell(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")


def _text_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking a name for a formula.

    >>> print(_text_cell("=1+1"), _text_cell('Flute, "solo"'))
    '=1+1 "Flute, ""solo""\"
    """
    text = printable(text)
    if text.lstrip().startswith(_FORMULA_SIGNS):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"') else text


@contextmanager
def parquet_writer(file: IO[bytes], kind: np.dtype[Any]) -> Iterator[Append]:
    arrow = import_extra("pyarrow", "pyarrow", "Parquet")
    parquet = import_extra("pyarrow.parquet", "pyarrow", "Parquet")
    types = {"O": arrow.string(), "i": arrow.int64(), "f": arrow.float64()}
    schema = arrow.schema([(name, types[kind[name].kind]) for name in kind.names or ()])
    pool, waiting = arrow.system_memory_pool(), list[Table]()  # Arrow's own pool hoards memory

    def flush() -> None:
        rows = np.concatenate(waiting)
        columns = [arrow.array(rows[f.name], f.type, memory_pool=pool) for f in schema]
        writer.write_table(arrow.table(columns, schema=schema))
        waiting.clear()

    def append(table: Table) -> None:
        waiting.append(table)
        if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
            flush()

    with parquet.ParquetWriter(file, schema, memory_pool=pool) as writer:
        yield append
        if waiting:
            flush()

"""Stream the rows of a CSV file, however a person or a spreadsheet saved it."""

import csv
import itertools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import TextIO

from dynadmm_ros.errors import InputError
from dynadmm_ros.scenario import limits
from dynadmm_ros.scenario.text import clean, fold, listing, open_text, parse_number, quote

_DELIMITERS = ",;\t| "
_PREAMBLE = 1000  # lines searched for the header
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "\\n"}
_ALIASES = {"time": "t", "stamp": "t", "timestamp": "t"}
_UNITS = {
    "t": ("s", "sec", "seconds"),
    **dict.fromkeys(("x", "y", "z", "range"), ("m", "metres", "meters")),
    **dict.fromkeys(("yaw", "bearing"), ("rad", "radians")),
}
_WITH_UNIT = re.compile(r"(\w+?)_?[(\[](.+)[)\]]")
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|[+-]\d\d:\d\d)?")


class Table:
    """The named columns of a file. A column that is not required, and not there, is blank."""

    def __init__(self, path: Path, columns: Sequence[str], required: Sequence[str]) -> None:
        self.path = path
        self.line = 0
        self.headings: list[str] = []
        self._columns = columns
        self._required = required
        self._delimiter = ","
        self._marks: dict[str, tuple[int, str]] = {}  # where each decimal mark was first seen

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}:{self.line}: {cause}")

    def rows(self) -> Iterator[tuple[str, ...]]:
        """Each row's cells, in the order of ``columns``."""
        with open_text(self.path) as file:
            lines = self._lines(file)
            try:
                self._find_header(lines)
                yield from self._body(lines)
            except csv.Error as error:
                raise self.error(f"is not valid CSV ({error}); is a quote left open?") from None

    def number(self, column: str, cell: str) -> float:
        """A cell's value, or NaN for a blank."""
        if not cell:
            return math.nan
        try:
            return float(cell)
        except ValueError:
            pass
        cell = clean(cell)
        if cell.lower() in _BLANKS:
            return math.nan
        if column == "t" and (time := _ISO_TIME.fullmatch(cell)):
            return self._epoch(time)
        try:
            return parse_number(cell, decimal_comma=self._decimal_comma(cell))
        except ValueError as error:
            raise self.error(f"{column} is {quote(cell)}, which {error}") from None

    def _decimal_comma(self, cell: str) -> bool:
        return True

    def _epoch(self, time: re.Match[str]) -> float:
        try:
            moment = datetime.fromisoformat(time[1] + (time[3] or "").replace("Z", ""))
        except ValueError as error:
            raise self.error(f"t is {quote(time[0])}: {error}") from None
        whole = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return whole + float((time[2] or "0").replace(",", "."))

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(limits.LINE_LENGTH + 1):
            self.line += 1
            if len(line) > limits.LINE_LENGTH:
                raise self.error(f"is longer than the limit of {limits.LINE_LENGTH:,} characters")
            if self.line > limits.ROWS:
                raise self.error(f"passes the limit of {limits.ROWS:,} rows")
            if "\0" in line:
                raise self.error("holds binary data; save the table as CSV text")
            yield line

    def _find_header(self, lines: Iterator[str]) -> None:
        best: tuple[int, int, list[str]] = (0, 1, [])
        for line in itertools.islice(lines, _PREAMBLE):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                headings = [self._heading(cell) for cell in cells]
                found = sum(name in headings for name in self._required)
                if found == len(self._required):
                    self._delimiter, self.headings = delimiter, headings
                    return
                if found > best[0]:
                    best = found, self.line, headings
        _, self.line, headings = best
        missing = [name for name in self._required if name not in headings]
        raise self.error(f"no header with {listing(missing)}; expected {','.join(self._columns)}")

    def _heading(self, cell: str) -> str:
        name = fold(cell.strip().lstrip("#%"))
        if (split := _WITH_UNIT.fullmatch(name)) and split[2] in _UNITS.get(
            _ALIASES.get(split[1], split[1]), ()
        ):
            name = split[1]
        return name

    def _body(self, lines: Iterator[str]) -> Iterator[tuple[str, ...]]:
        width = len(self.headings)
        pick = operator.itemgetter(
            *(self.headings.index(name) if name in self.headings else -1 for name in self._columns)
        )
        for cells in csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True):
            if not "".join(cells).strip() or cells[0].startswith("#"):
                continue
            if len(cells) != width:
                raise self.error(f"has {len(cells)} cells, but the header has {width}")
            cells.append("")
            yield pick(cells)

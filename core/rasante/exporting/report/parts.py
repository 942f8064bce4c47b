"""What a report is made of. The template has a macro for each kind."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rasante.exporting.tabular import Column
from rasante.exporting.wording import Wording

MOST_ROWS = 2000
ROOM = 128  # characters of a table across a printed page


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    look: str = ""


class Facts(NamedTuple):
    """Labels with their values. A third item marks a row to stand out."""

    rows: Sequence[Sequence[object]]


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool] = ()
    looks: Sequence[str] = ()  # a class for each row


class Figure(NamedTuple):
    svg: str
    caption: str
    half: bool = False


class Working(NamedTuple):
    title: str
    steps: Sequence[str]


class Form(NamedTuple):
    """A page of its own, to be filled in on site."""

    title: str
    parts: Sequence[Part]


Part = Heading | Paragraph | Facts | Table | Figure | Working | Form


class Chapter(NamedTuple):
    key: str
    parts: Sequence[Part]


def tables(data: Sequence[Column], words: Wording, looks: Iterable[str] = ()) -> Iterator[Part]:
    """One table; or several, each with the first column again, where they would not fit across a page."""
    count, shown = len(data[0].values), []
    for column in data:
        texts = column._replace(values=column.values.iloc[:MOST_ROWS]).texts(words)
        longest = max(len(word) for word in column.label.split() or [""])
        shown.append((column, texts, max(longest, min(max(map(len, texts), default=0), 22)) + 2))
    parts = -(-sum(width for *_, width in shown[1:]) // (ROOM - shown[0][2])) or 1
    even, groups, used = sum(width for *_, width in shown[1:]) / parts, [shown[:1]], 0
    for each in shown[1:]:
        if used and (used >= even or used + each[2] + shown[0][2] > ROOM):
            groups.append(shown[:1])
            used = 0
        groups[-1].append(each)
        used += each[2]
    for group in groups:
        kept, texts, _ = zip(*group, strict=True)
        yield Table([c.label for c in kept], list(zip(*texts, strict=True)), [c.numeric for c in kept], list(looks))
    yield from cut_short(count, MOST_ROWS, words)


def cut_short(count: int, most: int, words: Wording) -> Iterator[Part]:
    if count > most:
        yield Paragraph(words("first_only", most=most, count=count), "aside")

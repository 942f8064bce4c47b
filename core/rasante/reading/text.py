"""Text files and spreadsheets as rows of cells, whatever their encoding and separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.messages import Message
from rasante.reading import limits, spelling

SHEETS = (".xlsx", ".xlsm")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1256", "cp932", "gb18030"]


def read_text(path: Path, encoding: str | None = None) -> tuple[str, str | None]:
    """The file's text, and its encoding if that was a guess."""
    try:
        limits.check("megabytes", path.stat().st_size / 1e6, path)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(Message("file_unreadable", file=path, cause=error.strerror)) from None
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and raw[:400].count(0) > len(raw[:400]) / 4:
        marked = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return _tidy(raw.decode(marked or encoding or "utf-8")), None
    except (UnicodeDecodeError, LookupError):
        if marked or encoding:
            raise InputError(Message("encoding_wrong", file=path, encoding=marked or encoding)) from None
    mostly = raw.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]", mostly)
    if len(re.findall("[\xa0-\u017f]", mostly)) >= len(strays):  # UTF-8, edited later in a legacy program
        mended = {ord(each): bytes([ord(each) - 0xDC00]).decode("cp1252", "replace") for each in strays}
        return _tidy(mostly.translate(mended)), "utf-8 + cp1252"
    guess = code_page(raw)
    return _tidy(raw.decode(guess, "replace")), guess


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).lstrip("\ufeff").replace("\0", "").replace("\xa0", " ")


def encoding_guessed(path: object, encoding: str) -> Finding:
    return Finding("encoding_assumed", "note", Message("encoding_assumed", file=path, encoding=encoding))


def code_page(raw: bytes) -> str:
    """The likeliest legacy encoding. Western text has its accented letters singly, among plain ones."""
    runs = re.findall(rb"[\x80-\xff]+", raw[:1_000_000])
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        found = from_bytes(b" ".join(runs[:2000]), cp_isolation=_OTHER_SCRIPTS)
        # Any bytes pass for half-width katakana, which nobody writes.
        return next((each.encoding for each in found if not re.search("[\uff61-\uff9f]", str(each))), "cp1251")
    sample = b" ".join(re.findall(rb"[A-Za-z]?[\x80-\xff]+[a-z]?", raw[:1_000_000])[:2000])
    usual = set("áéíóúñüçãõâêôàèùîûëïäöÁÉÍÓÚÑÇØøº°³²")
    return max(
        ("cp1252", "cp850", "mac_roman"), key=lambda name: sum(c in usual for c in sample.decode(name, "replace"))
    )


def text_rows(text: str, path: Path) -> list[list[Any]]:
    """The separator is the one that gives most rows the same number of cells, with numbers among them."""
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a\x00"))
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")):
        return _split(lines[1:], stated[1], path)
    sample = [line for line in lines[:400] if line.strip()][:200]

    def score(separator: str) -> float:
        rows = [row for row in _split(sample, separator, path) if any(row)]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        numbers = [sum(spelling.number(cell, ".") is not None or "(" in cell for cell in row) for row in rows]
        full = sum(len(row) >= max(width, 2) for row in rows)
        return (width > 1) * (max(count, full) + sum(min(each, 2) for each in numbers))

    return _split(lines, max("\t;|, ", key=score), path)


def _split(lines: list[str], separator: str, path: Path) -> list[list[Any]]:
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    csv.field_size_limit(2**30)  # a line in WKT is one long cell
    try:
        rows = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error as error:
        raise InputError(Message("vector_unreadable", file=path, cause=error)) from None


def sheet_rows(path: Path) -> dict[str, list[list[Any]]]:
    """The sheets of a workbook that hold anything."""
    import openpyxl

    limits.check("megabytes", path.stat().st_size / 1e6, path)
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state the wrong size
                sheets[sheet.title] = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(Message("vector_unreadable", file=path, cause=error)) from None
    return {name: rows for name, rows in sheets.items() if any(cell != "" for row in rows for cell in row)}


def _cell(value: Any) -> Any:
    return "" if value is None else value if isinstance(value, int | float) else spelling.text(value)

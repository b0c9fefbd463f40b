"""Finds a table that may be one of the SOA's or a user's file, and tells the SOA's formats from plain columns."""

from __future__ import annotations

import re

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.inputs.files import Files
from lifecube.inputs.soa import catalogue, documents
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.rows import Rows
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import read_rows, table_of
from lifecube.inputs.tabular.text import decode


def find_bytes(source: str, key: str, files: Files) -> bytes:
    """A table by its number, a file, or else a table by its name."""
    prefixed = re.fullmatch(r"\s*soa\s*:\s*(.*?)\s*", source, re.IGNORECASE)
    if prefixed and re.fullmatch(r"[0-9]{1,9}", prefixed[1]):
        try:
            return catalogue.read(int(prefixed[1]))
        except LifecubeError as error:
            raise bad_value(key, source, str(error)) from None
    if not prefixed and _is_file(source, key, files):
        return files.read(source, key)
    name = prefixed[1] if prefixed else source
    found = catalogue.named(name)
    if len(found) == 1:
        return catalogue.read(found[0].number)
    if not found and not prefixed and re.search(r"\.[A-Za-z]\w{1,4}$|\\|^[~./]", source):
        return files.read(source, key)  # Which says where the file was looked for.
    near = found or catalogue.search(name)
    listed = "".join(f'\n  "soa:{entry.number}"  {entry.title}' for entry in near[:10])
    problem = "several SOA tables have this name." if found else "this is neither a file nor an SOA table's name."
    advice = f" Did you mean one of these?{listed}\n" if near else " "
    raise bad_value(key, source, f"{problem}{advice}Search the SOA's set with: lifecube tables WORDS")


def _is_file(source: str, key: str, files: Files) -> bool:
    try:
        return files.locate(source, key).is_file()
    except OSError:  # Too long for a file's name, or holding a character that none may.
        return False


def is_xml(data: bytes) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)*\s*<[?!A-Za-z]", data[:4096].replace(b"\0", b"")))


def document_or_table(data: bytes, name: str, choices: Choices) -> Document | Table:
    """The format is told by the content, since a file's ending often misleads."""
    if is_xml(data):
        return documents.read_xtbml(decode(data, name), name)
    return content_of(read_rows(data, name, choices), name, choices)


def content_of(rows: Rows, name: str, choices: Choices) -> Document | Table:
    if documents.is_download(rows) and "cells" not in choices.given:
        return documents.read_download(rows, name)
    return table_of(rows, choices)

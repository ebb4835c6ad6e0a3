"""Reads a command's SOURCE."""

from pathlib import Path
from typing import Any

from riskvol.redaction import public_url


def source_name(source: str) -> str:
    return public_url(source) if "://" in source else Path(source).name


def load_returns(source: str, column: str | None) -> Any:
    from riskvol.data.prices import ReadOptions, read_source

    return read_source(source, ReadOptions(column)).returns

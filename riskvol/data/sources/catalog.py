"""The series that some sources offer, by name. None is read before it is asked for."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import column_names
from riskvol.data.sources.opening import OpenSource, Reading, open_source, read_source
from riskvol.errors import DataError, UsageError

Catalog = dict[str, Callable[[], Reading]]
_ENDINGS = (".gz", ".zip", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".json")


def catalog_of(
    sources: Sequence[str],
    options: ReadOptions,
    held: Sequence[str] = (),
    wanted: list[str] | None = None,
) -> Catalog:
    """A lone file may hold many series, or those `wanted`. Otherwise each file is one, under its name.

    A folder stands for its files. A column that is `held` counts even if it looks like no price, as
    a money fund's constant 1.0 does.
    """
    if len(sources) == 1 and not os.path.isdir(sources[0]):
        named = list(_of_one(open_source(sources[0], options), held, wanted))
    else:
        files = [file for source in sources for file in files_of(source)]
        named = [
            (series_name(file, position), partial(read_source, file, options))
            for position, file in enumerate(files, 1)
        ]
    found: Catalog = {}
    for name, read in named:
        if name in found:
            raise UsageError(
                f"The asset {name!r} is given twice: duplicate series, or files of one name. Keep one."
            )
        found[name] = read
    return found


def _of_one(
    opened: OpenSource, held: Sequence[str], wanted: list[str] | None
) -> Iterator[tuple[str, Callable[[], Reading]]]:
    choices = opened.choices(wanted)
    titles = {title for table in opened.document.tables for title in column_names(table)}
    passed_over = titles.intersection(held) - {each.name for each in choices}
    if passed_over and not wanted:
        choices += opened.choices(sorted(passed_over))
    for choice in choices:
        is_plain = len(choices) == 1 and not wanted and choice.name not in held
        yield series_name(opened.source) if is_plain else choice.name, partial(opened.read, choice)


def files_of(source: str) -> list[str]:
    if not os.path.isdir(source):
        return [source]
    files = [
        str(each)
        for each in sorted(Path(source).iterdir())
        if each.name.lower().endswith(_ENDINGS) and not each.name.startswith((".", "~"))
    ]
    if not files:
        raise DataError(f"The folder {source} has no file of prices. Put one there for each asset.")
    return files


def series_name(source: str, position: int = 1) -> str:
    if "://" in source:  # any part of a URL may be a secret
        return f"asset {position}"
    name = PurePosixPath(source.removeprefix("yahoo:").replace("\\", "/")).name
    for ending in _ENDINGS:
        if name.lower().endswith(ending):
            name = name[: -len(ending)]
    return name

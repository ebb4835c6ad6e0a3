"""First step of a pass: read an index's source, and its regressors."""

import os

import pandas as pd

from riskvol.data.reader.options import ReadOptions
from riskvol.data.regressors import read_regressors
from riskvol.data.sources.opening import Reading, read_source
from riskvol.errors import RiskvolError, SourceError
from riskvol.service.daily_pass.feed import IndexPass
from riskvol.service.daily_pass.worker_pool import Job
from riskvol.store.indices import TrackedIndex


def fetch(own: IndexPass, timeout: float, job: Job) -> None:
    index = own.index
    if index.assets:
        return
    with job.waiting(remote=not os.path.isabs(index.source)):
        own.reading = _read(index, timeout)
    try:
        with job.waiting():
            own.regressors = _regressors(index, timeout)
    except RiskvolError as error:  # the closes are worth storing all the same
        own.regressors = error


def _read(index: TrackedIndex, timeout: float) -> Reading:
    options = dict(index.read_options)
    usually_terminated = options.pop("terminated", False)
    reading = read_source(index.source, ReadOptions(**options), timeout, unattended=True)
    if usually_terminated and not reading.terminated:
        raise SourceError(
            "incomplete",
            "The source looks half-written: its last line is cut short. If it now always ends "
            f"without a line break, run `riskvol track {index.name}` to accept that.",
        )
    return reading


def _regressors(index: TrackedIndex, timeout: float) -> pd.DataFrame | None:
    """The columns that the file had when it was tracked: one added later would change the model."""
    if index.regressors is None:
        return None
    table = read_regressors(index.regressors["source"], timeout, unattended=True)
    if lost := [name for name in index.regressors["columns"] if name not in table]:
        raise SourceError("regressors", f"The regressors no longer have the column {lost[0]!r}.")
    return table[index.regressors["columns"]]

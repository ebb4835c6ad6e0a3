"""Fixed sets of words that the Python interface and the command line share. Cheap to import."""

from enum import StrEnum


class Gate(StrEnum):
    """What `--fail-on` and `Backtest.failures` look for."""

    REJECT = "reject"
    AMBER = "amber"
    RED = "red"
    ES = "es"

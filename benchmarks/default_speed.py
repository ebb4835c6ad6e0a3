"""The default model beside `arch`'s nine fits, on five indices of the reference panel."""

import json
import statistics
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import riskvol
from benchmarks import panel
from benchmarks.common import markdown_table, reference_file, replace_section, seconds
from benchmarks.peers import nine_fits_seconds, percent_windows
from benchmarks.processor import has_avx512, without_avx512

INDICES = ["index_sp500", "index_dax", "index_ftse100", "index_nikkei225", "index_bovespa"]
PUBLISHED = "egarch-set(prior=off, range=off, tail=filtered)"
START = "2005"
PEER_WINDOWS = 6
ROUNDS = 4
LONE_FORECASTS = 100  # in a round
Figures = dict[str, list[float]]  # by task, a ratio for each index


def ratios(name: str, brief: bool) -> Iterator[tuple[str, float]]:
    returns, all_ranges = panel.returns_and_ranges(name)
    days = len(returns[START:])
    windows = percent_windows(returns[-days - 1000 :], PEER_WINDOWS)
    backtest = partial(riskvol.backtest, returns, start=START, jobs=1)
    inputs = {"closes only": None, "with ranges": all_ranges}
    timers = {"arch": partial(nine_fits_seconds, windows, 1)}
    for data, ranges in inputs.items():
        alone = partial(riskvol.forecast, returns, ranges=ranges)
        timers[data, 1] = partial(seconds, partial(backtest, ranges=ranges))
        if not brief:
            timers[data, "alone"] = partial(seconds, alone, LONE_FORECASTS)
            timers[data, 10] = partial(seconds, partial(backtest, ranges=ranges, horizon=10))
    # In turns, so that a slow spell of the machine falls on all alike.
    rounds = [{task: timer() for task, timer in timers.items()} for _ in range(ROUNDS)]
    best = {task: min(each[task] for each in rounds) for task in timers}
    peer = best["arch"]
    for data in inputs:
        yield f"a day of a backtest, {data}: × `arch`", peer * days / best[data, 1]
        if not brief:
            longer = best[data, 10] / best[data, 1]
            yield f"one forecast alone, {data}: × `arch`", peer / best[data, "alone"]
            yield f"a 10-day backtest, {data}: time over a 1-day one's", longer
    if not brief:
        published = seconds(partial(backtest, models=PUBLISHED))
        yield "a day of a backtest, published method: × `arch`", peer * days / published


def figures(brief: bool) -> Figures:
    returns, ranges = panel.returns_and_ranges(INDICES[0])
    for spec in ["egarch-set"] if brief else ["egarch-set", PUBLISHED]:  # compiles
        riskvol.forecast(returns, spec, ranges=ranges, horizon=1 if brief else 10)
    found: Figures = {}
    for name in INDICES:
        for task, ratio in ratios(name, brief):
            found.setdefault(task, []).append(ratio)
    return found


def figures_without_avx512() -> Figures:
    command = [sys.executable, "-m", "benchmarks.default_speed", "--brief"]
    found = json.loads(subprocess.check_output(command, env=without_avx512()))
    return {task.replace(":", ", AVX-512 off:"): values for task, values in found.items()}


def command_figures() -> Figures:
    def run(*arguments: object) -> float:
        command = [sys.executable, *map(str, arguments)]
        return seconds(partial(subprocess.run, command, capture_output=True, check=True), 4)

    files = [reference_file(name.removeprefix("index_")) for name in INDICES]
    found = [run("-m", "riskvol", "forecast", each) / run("-c", "import pandas") for each in files]
    return {"`riskvol forecast FILE`: time over `import pandas`'s": found}


def rows(found: Figures) -> Iterator[list[str]]:
    for task, values in sorted(found.items()):
        digits = 0 if min(values) > 10 else 2
        spread = statistics.median(values), min(values), max(values)
        yield [*task.split(": "), *(f"{each:,.{digits}f}" for each in spread)]


if __name__ == "__main__":
    if "--brief" in sys.argv:
        print(json.dumps(figures(brief=True)))
    else:
        found = figures(brief=False) | command_figures()
        found |= figures_without_avx512() if has_avx512() else {}
        headers = ["task", "measure", "median", "least", "most"]
        replace_section("performance.md", "default", markdown_table(headers, rows(found)))

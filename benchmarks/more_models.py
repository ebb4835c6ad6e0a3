"""Scores the long-memory families and the VIX for docs/accuracy.md, and times them beside `arch`."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from arch.univariate import GARCH, ARCHInMean

import riskvol
from benchmarks import panel
from benchmarks.common import markdown_table, reference_file, replace_section, sample_returns
from benchmarks.panel import BASELINE, Design, against_baseline
from benchmarks.peers import percent_windows, with_arch

MIX = "ensemble(models=[har, component-egarch, gjr(dist=t)], shares=[2, 2, 1])"
DESIGNS = [
    Design("figarch(dist=t)"),
    Design("component-garch(dist=t)"),
    Design("component-egarch"),
    Design("ensemble"),
    Design(MIX),
    Design("component-egarch", True),
    Design("egarch-set", True),
    Design("ensemble", True),
    Design(MIX, True),
]
WITH_VIX = {
    "egarch-set": "egarch-set(regressors=[log(vix)])",
    "har": "har",
    "ensemble": "ensemble",
    BASELINE: "gjr(dist=t, regressors=[vix])",
}


def in_mean_by_arch(form: str, window):
    return ARCHInMean(window, volatility=GARCH(), form=form, rescale=False).fit(disp="off")


PEERS = {
    "figarch": partial(with_arch, {"vol": "FIGARCH"}),
    "garch(mean=constant, in_mean=sigma)": partial(in_mean_by_arch, "vol"),
    "garch(mean=constant, in_mean=variance)": partial(in_mean_by_arch, "var"),
    "garch(mean=arma)": None,
    "component-garch": None,
    "component-egarch": None,
}


def family_rows() -> Iterator[list[str]]:
    for design in DESIGNS:
        scores = against_baseline(design)
        qlike = scores["qlike"]
        yield [
            f"`{design.spec}`",
            "ranges" if design.with_ranges else "closes",
            f"{qlike.mean():+.4f}",
            f"{qlike[::2].mean():+.4f}, {qlike[1::2].mean():+.4f}",
            str((qlike < 0).sum()),
            f"{scores['fz0'].mean():+.4f}",
            f"{scores['hits 0.99'].mean():.2%}",
        ]


def vix_rows() -> Iterator[list[str]]:
    vix = riskvol.read_prices(reference_file("vix")).to_frame("vix")
    returns, ranges = panel.returns_and_ranges("index_sp500")
    returns = returns[vix.index[0] : vix.index[-1]]

    def score(spec: str, **data) -> dict[str, float]:
        options = {"refit_every": panel.REFIT_EVERY, "levels": panel.LEVELS}
        return panel.score(riskvol.backtest(returns, spec, **options, **data).forecasts)

    baseline = score(BASELINE)
    for name, data in ("ranges", {"ranges": ranges}), ("closes", {}):
        for plain, spec in WITH_VIX.items():
            if plain == BASELINE and data:
                continue
            pair = score(plain, **data), score(spec, regressors=vix, **data)
            gaps = (
                f"{each[loss] - baseline[loss]:+.4f}" for loss in ("qlike", "fz0") for each in pair
            )
            yield [f"`{spec}`", name, *gaps]


def processor_seconds(work: Callable[[], object]) -> float:
    """Of the second run, so that nothing is being compiled."""
    work()
    started = time.process_time()
    work()
    return time.process_time() - started


def speed_rows() -> Iterator[list[str]]:
    returns = sample_returns()
    windows = percent_windows(returns, 20)
    for spec, peer in PEERS.items():
        ours = processor_seconds(partial(riskvol.backtest, returns, spec, 1000, jobs=1))
        ours /= len(returns) - 999
        theirs = peer and processor_seconds(lambda peer=peer: list(map(peer, windows))) / len(
            windows
        )
        yield [f"`{spec}`", f"{1000 * ours:.2f}", f"{theirs / ours:.0f}" if theirs else "–"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    headers = ["model", "data", "QLIKE", "on each half", "won", "FZ0", "hits at 99%"]
    replace_section("accuracy.md", "families", markdown_table(headers, family_rows()))
    headers = ["model", "data", "QLIKE without", "with the VIX", "FZ0 without", "with the VIX"]
    replace_section("accuracy.md", "vix", markdown_table(headers, vix_rows()))
    headers = ["model", "ms per daily refit", "× `arch`"]
    replace_section("performance.md", "more-models", markdown_table(headers, speed_rows()))

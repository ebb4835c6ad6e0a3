"""A backtest in a few sentences: what failed, which model won, and whether by luck."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from riskvol.evaluation.backtest import Backtest, Key
from riskvol.evaluation.comparison import Bandwidth, diebold_mariano
from riskvol.evaluation.losses import Loss, qlike, tick
from riskvol.evaluation.verdict import Grade
from riskvol.report.backtest.charts import headline_days
from riskvol.report.render import cells
from riskvol.report.render.blocks import Paragraph, Tone


def outcome(result: Backtest) -> Paragraph:
    """Names every failure, at whichever level and horizon."""
    unit = cells.period(result.forecasts)
    failed = defaultdict(list)
    for key, judged in result.judgements.items():
        for figure, verdict in ("VaR", judged.var), ("ES", judged.es):
            if verdict.fails:
                failed[key.model, figure].append(cells.target(key, unit))
    if failed:
        tested = Counter(key.model for key in result.judgements)
        each = (
            f"{figure} of {model} at {'every level' if len(at) == tested[model] > 1 else _and(at)}"
            for (model, figure), at in failed.items()
        )
        return Paragraph(f"What fails: {'; '.join(each)}.", Tone.BAD)
    verdicts = [judged.var for judged in result.judgements.values()]
    passed = [each for each in verdicts if each.grade is Grade.PASSES]
    if not passed:
        return Paragraph("There are too few days to judge.", Tone.WARN)
    sentences = ["Nothing fails."]
    if weak := sum(bool(each.findings) for each in passed):
        sentences.append(f"Of {len(verdicts)} verdicts on VaR, a weakness shows in {weak}.")
    if unjudged := len(verdicts) - len(passed):
        sentences.append(f"There are too few days to judge {unjudged} of {len(verdicts)}.")
    return Paragraph(" ".join(sentences), Tone.GOOD if len(sentences) == 1 else Tone.WARN)


def leading_keys(result: Backtest) -> list[Key]:
    """Each model's headline, and if that passes, its first failure."""
    failing = [key for key, each in result.judgements.items() if each.var.fails or each.es.fails]
    keys = []
    for headline in result.headline:
        own = [key for key in failing if key.model == headline.model]
        keys += [headline] if headline in own else [headline, *own[:1]]
    return keys


def winners(result: Backtest) -> Iterator[str]:
    """By the error of σ, and by that of VaR."""
    days = headline_days(result)
    if len(days) < 2:
        return
    if not _are_rivals(days):
        yield "The models forecast different returns or levels, so none can be called the best."
        return
    first = next(iter(days.values()))
    contests: dict[str, Loss] = {"volatility (QLIKE)": qlike} if "sigma" in first else {}
    contests[f"{cells.target(first.iloc[0], cells.period(result.forecasts))} VaR (tick loss)"] = (
        tick
    )
    bandwidth: Bandwidth = "auto" if result.bandwidth is None else result.bandwidth
    for measure, loss in contests.items():
        losses = pd.DataFrame({model: loss(rows) for model, rows in days.items()}).dropna()
        if len(losses):
            yield f"Most accurate {measure}: {_winner(losses, first['horizon'].iloc[0], bandwidth)}"


def _are_rivals(days: Mapping[str, pd.DataFrame]) -> bool:
    """Portfolios that allocate differently have different returns."""
    targets = {(rows["level"].iloc[0], rows["horizon"].iloc[0]) for rows in days.values()}
    realized = pd.DataFrame({model: rows["realized"] for model, rows in days.items()}).dropna()
    return len(targets) == 1 and np.allclose(realized, realized.iloc[:, :1])


def _winner(losses: pd.DataFrame, horizon: int, bandwidth: Bandwidth) -> str:
    """A lead is more than luck only if it holds against every rival."""
    best, *rivals = losses.mean().sort_values(kind="stable").index
    tests = {
        rival: diebold_mariano(losses[best], losses[rival], horizon, bandwidth) for rival in rivals
    }
    close = [rival for rival, test in tests.items() if not test.rejects]
    if close:
        return f"{best}, but its lead over {_and(close)} may be luck."
    weakest = max(test.pvalue for test in tests.values())
    pvalue = "< 0.001" if weakest < 0.001 else f"= {weakest:.3f}"
    return f"{best}, and its lead is unlikely to be luck (p {pvalue})."


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

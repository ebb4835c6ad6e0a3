"""Commands that choose a model's settings."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import Output, check_destination, emit, progress_bars, remark
from riskvol.cli.reading import SampleFlags, SourceFlags, load_regressors
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.records import Computing, Span, StudyOptions


@dataclass(frozen=True)
class Simulation:
    model: Annotated[str, flags.model_flag(help="The set to study.")] = DEFAULT_MODEL
    window: Annotated[int, Option(help="Returns in each simulated series.")] = 250
    dist: Annotated[
        str | None, Option(help="normal, t, skewt, sstd or ged.", show_default="normal")
    ] = None
    replications: Annotated[int, Option(help="Series simulated from each member.")] = 1000
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0


def study(
    source: flags.Source,
    simulation: Simulation,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where progress is kept.", show_default="in your cache folder"),
    ] = None,
    *,
    span: Span,
    computing: Computing,
    output: Output,
    reading: SourceFlags,
) -> None:
    """Find by simulation which weights and penalty suit a set. An interrupted study resumes."""
    import pandas as pd

    from riskvol.kernels.cache import cache_folder
    from riskvol.report.results.study import study_blocks, study_page

    check_destination(output.report, source)
    _, returns = SampleFlags(span=span, reading=reading).load(source)
    name = source_name(source)
    saved = checkpoint or cache_folder()
    with progress_bars() as update:
        progress = partial(update, "Simulating")
        options: StudyOptions = {**computing, "checkpoint": saved, "progress": progress}
        try:
            found = riskvol.study(returns, **asdict(simulation), **options)
        except KeyboardInterrupt:
            remark("Run the same command again to resume.")
            raise
    blocks = list(study_blocks(found, name))
    output.save(f"Simulation study: {name}", study_page(found, name), found)
    measures = ("mse", "mse_error", "relative_loss", "relative_loss_error")
    columns = {
        each: getattr(found, each).rename_axis(columns="process").stack() for each in measures
    }
    table = pd.DataFrame(columns).reset_index()
    names = ("best_penalty", "spec", "window", "replications", "dropped")
    summary = {name: getattr(found, name) for name in names}
    document = {**summary, "strategies": table, "penalties": found.penalties.reset_index()}
    emit(output.format, blocks, table, document)


def search(
    source: flags.Source,
    model: Annotated[
        str, flags.model_flag(help="The general model, such as 'gets(averages=[5, 20])'.")
    ] = "gets",
    regressors: flags.Regressors = None,
    proxy: judging.Proxy = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    sample: SampleFlags,
) -> None:
    """Search a log-GARCH from general to specific, and show every path."""
    from riskvol.report.results.search import search_blocks

    _, returns = sample.load(source)
    found = riskvol.search(returns, model, load_regressors(regressors), judging.load_proxy(proxy))
    paths = {
        stage: [{"dropped": each.dropped, "put_back": each.protected} for each in selection.paths]
        for stage, selection in found.stages.items()
    }
    names = ("kept", "params", "dist", "ged_shape", "ged_pvalue", "terms", "proxy_tests")
    checks = {stage: selection.final.checks for stage, selection in found.stages.items()}
    document = {**{name: getattr(found, name) for name in names}, "paths": paths, "checks": checks}
    emit(output_format, search_blocks(found, source_name(source)), found.terms, document)

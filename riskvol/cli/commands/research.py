"""Commands that choose a model's settings."""

from functools import partial
from pathlib import Path
from typing import Annotated, cast

from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import (
    check_destination,
    emit,
    progress_bars,
    remark,
    save_report,
)
from riskvol.cli.reading import (
    load_regressors,
    load_sample,
)
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import DistributionName


@checking_flags
def study(
    source: flags.Source,
    model: Annotated[str, Option("--model", "-m", help="The set to study.")] = DEFAULT_MODEL,
    window: Annotated[int, Option(help="Returns in each simulated series.")] = 250,
    dist: Annotated[
        str | None, Option(help="normal, t, skewt or ged.", show_default="normal")
    ] = None,
    replications: Annotated[int, Option(help="Series simulated from each member.")] = 1000,
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0,
    start: flags.Start = None,
    end: flags.End = None,
    jobs: flags.Jobs = None,
    cluster: flags.Cluster = None,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where progress is kept.", show_default="in your cache folder"),
    ] = None,
    report: flags.Report = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Find by simulation which weights and penalty suit a set. An interrupted study resumes."""
    import pandas as pd

    from riskvol.report.display import sheets_of
    from riskvol.report.render.page import Part, render_page
    from riskvol.report.results.study import process_blocks, study_blocks

    check_destination(report, source)
    _, returns = load_sample(source, reading, start, end, None)
    name = source_name(source)
    with progress_bars() as update:
        try:
            found = riskvol.study(
                returns,
                window,
                cast(DistributionName | None, dist),
                replications,
                seed,
                model,
                jobs,
                cluster,
                checkpoint or _progress_folder(),
                partial(update, "Simulating"),
            )
        except KeyboardInterrupt:
            remark("Run the same command again to resume.")
            raise
    blocks = list(study_blocks(found, name))
    if report:
        sections = {"Result": blocks, "By process": list(process_blocks(found))}
        page = partial(render_page, f"Simulation study: {name}", [Part("", sections)])
        save_report(report, page, partial(sheets_of, found))
    measures = ("mse", "mse_error", "relative_loss", "relative_loss_error")
    columns = {
        each: getattr(found, each).rename_axis(columns="process").stack() for each in measures
    }
    table = pd.DataFrame(columns).reset_index()
    summary = {
        each: getattr(found, each)
        for each in ("best_penalty", "spec", "window", "replications", "dropped")
    }
    emit(
        output_format,
        blocks,
        table,
        {**summary, "strategies": table, "penalties": found.penalties.reset_index()},
    )


@checking_flags
def search(
    source: flags.Source,
    model: Annotated[
        str, Option("--model", "-m", help="The general model, such as 'gets(averages=[5, 20])'.")
    ] = "gets",
    regressors: flags.Regressors = None,
    start: flags.Start = None,
    end: flags.End = None,
    window: flags.Latest = None,
    proxy: judging.Proxy = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Search a log-GARCH from general to specific, and show every path."""
    from riskvol.report.results.search import search_blocks

    _, returns = load_sample(source, reading, start, end, window)
    found = riskvol.search(returns, model, load_regressors(regressors), judging.load_proxy(proxy))
    paths = {
        stage: [{"dropped": each.dropped, "put_back": each.protected} for each in selection.paths]
        for stage, selection in found.stages.items()
    }
    names = ("kept", "params", "dist", "ged_shape", "ged_pvalue", "terms", "proxy_tests")
    checks = {stage: selection.final.checks for stage, selection in found.stages.items()}
    document = {**{name: getattr(found, name) for name in names}, "paths": paths, "checks": checks}
    emit(output_format, search_blocks(found, source_name(source)), found.terms, document)


def _progress_folder() -> Path | None:
    from riskvol.kernels.compiler import cache_folder

    return cache_folder()

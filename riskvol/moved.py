"""Keeps the earlier names of the modules that held public functions and classes importable.

It takes an import hook. Aliases in `sys.modules` would have to import these modules beforehand,
which costs `riskvol --help` a second, and a stub for each would put their files back in the tree.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_NAMES = {
    "riskvol.choices": "riskvol.options.inputs",
    "riskvol.data.findings": "riskvol.data.checks.findings",
    "riskvol.data.inspection": "riskvol.data.checks.inspection",
    "riskvol.data.reader.extraction": "riskvol.data.reader.series.extraction",
    "riskvol.defaults": "riskvol.options.defaults",
    "riskvol.evaluation.contest": "riskvol.evaluation.model_comparison",
    "riskvol.evaluation.desks": "riskvol.evaluation.basel",
    "riskvol.evaluation.multi_backtest": "riskvol.evaluation.backtest",
    "riskvol.forecasting.backtesting": "riskvol.forecasting.api",
    "riskvol.forecasting.searching": "riskvol.forecasting.search",
    "riskvol.inputs": "riskvol.options.inputs",
    "riskvol.models.fitting": "riskvol.models.fit",
    "riskvol.models.registry": "riskvol.models.specs.registry",
    "riskvol.money": "riskvol.common.money",
    "riskvol.results": "riskvol.common.results",
    "riskvol.service.board": "riskvol.service.stored.board",
    "riskvol.portfolio.book": "riskvol.portfolio.contents",
    "riskvol.service.portfolios": "riskvol.service.tracking.portfolios",
    "riskvol.service.review": "riskvol.service.stored.backtest",
    "riskvol.service.running": "riskvol.service.daily_pass.running",
    "riskvol.service.status": "riskvol.service.stored.status",
    "riskvol.service.stored_backtest": "riskvol.service.stored.backtest",
    "riskvol.service.stored_explanation": "riskvol.service.stored.explanation",
    "riskvol.service.stored_stress": "riskvol.service.stored.stress",
}


class _Redirect:
    """An import hook that answers an earlier name with the module as it is called today."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_NEW_NAMES[module.__name__])


def install() -> None:
    sys.meta_path.append(_Redirect())

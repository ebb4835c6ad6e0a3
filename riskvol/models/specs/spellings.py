"""The field's other ways to write a model, such as `GARCH(1, 1)` or `gjrGARCH(dist=std)`."""

from collections.abc import Mapping

from riskvol.errors import UsageError, unknown
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.families.family import Family
from riskvol.models.specs.options import Option
from riskvol.models.specs.syntax import Spec, parse_with_orders

# Names are read without regard to case, which covers rugarch's eGARCH, apARCH and iGARCH.
_MODEL_ALIASES = {
    "sgarch": "garch",
    "gjr-garch": "gjr",
    "gjrgarch": "gjr",
    "csgarch": "component-garch",
    "riskmetrics": "ewma",
}
# Those of rugarch and of arch.
_DISTRIBUTION_ALIASES = {
    "norm": "normal",
    "gaussian": "normal",
    "std": "t",
    "studentst": "t",
    "skewstudent": "skewt",
    "generalized error": "ged",
}


def read_spec(text: str, families: Mapping[str, type[Family]]) -> Spec:
    """The spec with riskvol's name for the model, and its orders as options. The label is kept."""
    spec, orders = parse_with_orders(text)
    name = _model_name(spec.name)
    named_orders = _named_orders(name, orders, families)
    for key in named_orders:
        if key in spec.options:
            raise UsageError(
                f"{key!r} is given twice in {text!r}, by position and by name. Keep one."
            )
    return Spec(spec.label, name, named_orders | spec.options)


def distribution_name(text: str) -> str:
    """riskvol's name for an error distribution."""
    name = str(text).lower()
    name = _DISTRIBUTION_ALIASES.get(name, name)
    if name not in DISTRIBUTIONS:
        raise unknown("dist", text, DISTRIBUTIONS)
    return name


def dist_option(default: str) -> Option:
    return Option("dist", default, distribution_name)


def _model_name(given: str) -> str:
    stem = given.removesuffix("-set")
    suffix = given.removeprefix(stem)
    return _MODEL_ALIASES.get(stem, stem) + suffix


def _named_orders(
    name: str, orders: list[str], families: Mapping[str, type[Family]]
) -> dict[str, str]:
    if not orders:
        return {}
    forms = _order_forms(name, families)
    if not forms:
        ordered = [each for each in (*families, "log-garch") if _order_forms(each, families)]
        raise UsageError(
            f"{name} takes no values by position. Write option=value. "
            f"Orders by position are for {', '.join(ordered)}."
        )
    for form in forms:
        if len(form) == len(orders):
            return dict(zip(form, orders, strict=True))
    choices = " or ".join(f"{name}({','.join(form)})" for form in forms)
    hint = (
        " With lags of the sign, it is gjr(p,o,q)." if (name, len(orders)) == ("garch", 3) else ""
    )
    raise UsageError(f"{name} cannot take {len(orders)} order(s). Write {choices}.{hint}")


def _order_forms(name: str, families: Mapping[str, type[Family]]) -> list[list[str]]:
    """The lists of options that a model's orders may stand for."""
    if name == "log-garch":
        return [["p", "q"]]
    if name not in families or not families[name].has_orders:
        return []
    full = [option.name for option in families[name].order_options()]
    return [["p", "q"], full] if "o" in full else [full]

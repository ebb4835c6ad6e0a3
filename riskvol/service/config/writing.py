"""`riskvol.config`: what is tracked, in the form that `apply` reads."""

import re
from dataclasses import asdict

import tomli_w

from riskvol.common.redaction import printable, public_url
from riskvol.data.sources.download import is_url
from riskvol.errors import UsageError
from riskvol.store import indices
from riskvol.store.database import Database, Location, opened
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedModel

_SOURCES = ("source", "regressors")
_LIST = re.compile(r"\[\n((?: {4}.*,\n)+)\]")


def config(*, db: Database | Location = None) -> str:
    """Write down what is tracked, as TOML for `apply`, without any secret.

    Any part of a URL may be a secret. One that came from a file with `${NAME}` in it is written that
    way, and any other is left out, which `apply` takes to mean that it stays.

    Parameters
    ----------
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    str

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", position="10m", db="risk.db")
    >>> print(riskvol.config(db="risk.db"))
    [indices.spx]
    source = ".../prices.csv"
    ...
    position = 10000000.0
    """
    with opened(db, create=False) as database, database.read() as transaction:
        stored = indices.load(transaction)
    # An earlier release let a portfolio's asset be untracked. Applying this resumes it.
    needed = {name for index in stored if index.active for name in index.needs}
    tracked = [index for index in stored if index.active or index.name in needed]
    return "\n".join(map(_entry, sorted(tracked, key=lambda index: index.stage)))


def settings_of(index: TrackedIndex) -> dict[str, object]:
    """By key. URLs are whole here, and so must not be shown."""
    found = index.contents | {
        "models": [_model_text(index, each) for each in index.active_models],
        "since": index.since,
        "levels": list(index.levels),
        "horizon": list(index.horizons),
        **asdict(index.schedule),
        "limits": list(map(str, index.limits)) or None,
        "nav": index.nav,
    }
    if isinstance(index, TrackedBook):  # it is fitted anew each day
        del found["scheme"], found["refit_every"]
    if index.position:
        found["position"] = None if index.amounts else index.position.amount
        found["currency"] = index.position.currency or None
    return {key: value for key, value in found.items() if value is not None}


def _model_text(index: TrackedIndex, model: TrackedModel) -> str:
    """The label alone if it means that model, in this database and in a new one."""
    spec = index.spec_today(model.spec)
    try:
        if index.spec_today(model.label) == spec:
            return model.label
    except UsageError:
        pass
    return f"{model.label}: {spec}"


def _entry(index: TrackedIndex) -> str:
    values = settings_of(index)
    comments = []
    for key in _SOURCES:
        if not is_url(str(values.get(key, ""))):
            continue
        if key == "source" and index.source_template:
            values[key] = index.source_template
        else:
            host = printable(public_url(str(values.pop(key)))).replace("\n", "")
            comments.append(f"# Its {key} is a URL at {host}, which stays as it is stored.\n")
    text = tomli_w.dumps({index.section: {index.name: values}})
    return "".join(comments) + _LIST.sub(_on_one_line, text)


def _on_one_line(match: re.Match[str]) -> str:
    """tomli_w gives each item of a list its own line."""
    items = (line.strip(" ").removesuffix(",") for line in match[1].split("\n")[:-1])
    return f"[{', '.join(items)}]"

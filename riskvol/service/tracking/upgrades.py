"""A tracked model outlives a change of defaults, and its owner hears of the better one."""

import shlex
from collections.abc import Iterable
from functools import lru_cache

from riskvol.errors import UsageError
from riskvol.forecasting.batches import Builder
from riskvol.models.families.egarch import PUBLISHED, RECOMMENDED
from riskvol.models.specs.registry import build_model, build_models
from riskvol.models.specs.syntax import all_options, parse_spec
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.store.indices import TrackedIndex, TrackedModel

_parsed = lru_cache(parse_spec)  # a thousand indices share a few specs


def tracked_models(
    texts: str | Iterable[str], before: TrackedIndex | None = None, build: Builder = build_model
) -> tuple[TrackedModel, ...]:
    """Each text's model. One that is tracked already under its label keeps its stored spec."""
    given = [texts] if isinstance(texts, str) else list(texts)
    stored = {model.label: model.spec for model in before.models} if before else {}
    found = []
    for text, model in zip(given, build_models(given, build), strict=True):
        earlier = stored.get(model.label)
        keep = earlier is not None and _means(text, earlier, build)
        found.append(TrackedModel(model.label, stored[model.label] if keep else model.spec))
    return tuple(found)


def _means(text: str, stored: str, build: Builder) -> bool:
    """Whether `text` gives the stored model, today or with `egarch-set`'s earlier defaults."""
    named = {(option, value.lower()) for option, value in all_options(text)}
    changed = RECOMMENDED.items() - named
    today = all_options(build(text).spec)
    earlier = [(key, PUBLISHED[key] if (key, value) in changed else value) for key, value in today]
    return all_options(build(stored).spec) in (today, earlier)


def better_default(index: TrackedIndex) -> str:
    """Advice for an index whose `egarch-set` dates from before the prior; otherwise nothing."""
    specs = {model.label: _parsed(model.spec) for model in index.active_models}
    sets = {label: spec.options for label, spec in specs.items() if spec.name == DEFAULT_MODEL}
    dated = [label for label, options in sets.items() if "prior" not in options]
    if not dated or any(options.get("prior") == "on" for options in sets.values()):
        return ""
    taken = {model.label for model in index.models}
    number = 2
    while f"{DEFAULT_MODEL}-{number}" in taken:
        number += 1
    texts = [
        *map(shortest_text, index.active_models),
        f"{DEFAULT_MODEL}-{number}: {DEFAULT_MODEL}",
    ]
    flags = [word for text in texts for word in ("--model", text)]
    return (
        f"{dated[0]} is the earlier default; today's forecasts better. To add it under a new "
        f"label: {shlex.join(['riskvol', 'track', index.name, *flags])}"
    )


def shortest_text(model: TrackedModel) -> str:
    """Most labels are the spec as it was typed."""
    try:
        if _means(model.label, model.spec, build_model):
            return model.label
    except UsageError:
        pass
    return f"{model.label}: {model.spec}"

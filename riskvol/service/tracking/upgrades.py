"""A tracked model outlives a change of defaults, and its owner hears of the better one."""

import shlex
from collections.abc import Iterable
from functools import lru_cache

from riskvol.errors import UsageError
from riskvol.forecasting.batches import Builder
from riskvol.models.families.egarch import PUBLISHED, RECOMMENDED
from riskvol.models.specs.options import CALENDAR
from riskvol.models.specs.registry import build_model, build_models
from riskvol.models.specs.syntax import all_options, parse_spec
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.store.tracked import TrackedIndex, TrackedModel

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
    """Whether `text` gives the stored model, with today's defaults or those of an earlier release."""
    named = {(option, value.lower()) for option, value in all_options(text)}
    today = all_options(build(text).spec)
    before_calendar = [pair for pair in today if pair[0] != CALENDAR or pair in named]
    changed = RECOMMENDED.items() - named
    before_prior = [
        (key, PUBLISHED[key] if (key, value) in changed else value)
        for key, value in before_calendar
    ]
    return all_options(build(stored).spec) in (today, before_calendar, before_prior)


def better_default(index: TrackedIndex) -> str:
    """Advice for an index whose `egarch-set` is an earlier default; otherwise nothing."""
    specs = {model.label: _parsed(model.spec) for model in index.active_models}
    sets = {label: spec.options for label, spec in specs.items() if spec.name == DEFAULT_MODEL}
    # Whoever turned the prior off, or named calendar effects in the label, chose to.
    dated = [
        label
        for label, options in sets.items()
        if options.get("prior") != "off" and CALENDAR not in dict(all_options(label))
    ]
    if not dated or any(CALENDAR in options for options in sets.values()):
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
        f"{dated[0]} is an earlier default; today's forecasts better. To add it under a new "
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

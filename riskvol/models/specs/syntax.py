"""The syntax of model specs: `label: name(option=value, ...)`. Nothing is evaluated."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from riskvol.errors import UsageError

MAX_SPEC_LENGTH = 10_000
MAX_LABEL_LENGTH = 200

_CALL = re.compile(r"\s*(?P<name>[A-Za-z][\w-]*)\s*(?:\((?P<options>.*)\))?\s*", re.DOTALL)
_ORDER = re.compile(r"[-+]?[\d.]+")
_EXAMPLE = "such as 'egarch-set' or 'gjr(p=1, dist=t)'"


@dataclass(frozen=True)
class Spec:
    """A parsed spec. To change one, use `with_options` or `without`, and then take its `text`."""

    label: str
    name: str
    options: dict[str, str]

    def with_options(self, **options: object) -> "Spec":
        """An option that it has already keeps its place."""
        written = {key: str(value) for key, value in options.items()}
        return replace(self, options=self.options | written)

    def without(self, *names: str) -> "Spec":
        kept = {key: value for key, value in self.options.items() if key not in names}
        return replace(self, options=kept)

    @property
    def text(self) -> str:
        """`name(option=value, ...)`, without the label."""
        return f"{self.name}({', '.join(f'{key}={value}' for key, value in self.options.items())})"

    @property
    def labelled_text(self) -> str:
        return f"{self.label}: {self.text}"

    @property
    def holds_positions(self) -> bool:
        """Whether it is a tracked book's, whose amounts are kept apart from its spec."""
        return self.options.get("allocation") == "positions"


def bracketed(items: Iterable[object]) -> str:
    """A list as the value of an option."""
    return f"[{', '.join(map(str, items))}]"


def parse_spec(text: str) -> Spec:
    """A spec whose options all have names."""
    spec, orders = parse_with_orders(text)
    if orders:
        raise _unreadable(orders[0], text)
    return spec


def parse_with_orders(text: str) -> tuple[Spec, list[str]]:
    """A spec, and the numbers that precede its options, as in `garch(1, 1, dist=t)`."""
    if not isinstance(text, str):
        raise UsageError(f"A model is a string, {_EXAMPLE}; got {type(text).__name__}.")
    if len(text) > MAX_SPEC_LENGTH:
        raise UsageError(f"A model spec may have {MAX_SPEC_LENGTH} characters; got {len(text)}.")
    label, body = _split_label(text)
    call = _CALL.fullmatch(body)
    if call is None:
        raise UsageError(f"Cannot read the model {text!r}. Write name(option=value), {_EXAMPLE}.")
    items = split_items(call["options"] or "")
    orders = list(itertools.takewhile(_ORDER.fullmatch, items))
    options = _named_options(items[len(orders) :], text)
    return Spec(re.sub(r"\s", " ", label), call["name"].lower(), options), orders


def all_options(text: str, key: str = "") -> list[tuple[str, str]]:
    """Each option with its value, in order, down through the lists and specs that are values."""
    if text.startswith("[") and text.endswith("]"):
        return [pair for item in split_items(text[1:-1]) for pair in all_options(item, key)]
    try:
        spec, _ = parse_with_orders(text)
    except UsageError:
        return [(key, text)]
    if not spec.options:
        return [(key, text)]
    name = spec.name if spec.label == text else f"{spec.label}: {spec.name}"
    inner = [pair for option, value in spec.options.items() for pair in all_options(value, option)]
    return [(key, name), *inner]


def _split_label(text: str) -> tuple[str, str]:
    """The label and the rest. A spec without a label is its own."""
    # A label may itself look like a spec, so the colon that counts is the one outside all brackets.
    parts = split_items(text, ":", keep_empty=True)
    if len(parts) == 1:
        return text.strip(), text
    label = ":".join(parts[:-1])
    if not 0 < len(label) <= MAX_LABEL_LENGTH or not label.isprintable():
        raise UsageError(
            f"The label in {text!r} must be 1 to {MAX_LABEL_LENGTH} printable characters."
        )
    return label, parts[-1]


def _named_options(items: list[str], text: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value:
            raise _unreadable(item, text)
        if key.lower() in options:
            raise UsageError(f"{key!r} is given twice in {text!r}. Keep one.")
        options[key.lower()] = value.strip("'\"")
    return options


def _unreadable(item: str, text: str) -> UsageError:
    return UsageError(f"Cannot read {item!r} in {text!r}. Write option=value.")


def split_items(text: str, separator: str = ",", keep_empty: bool = False) -> list[str]:
    """Split at the separators that are outside all brackets."""
    items = []
    depth = 0
    start = 0
    for position, character in enumerate(text):
        if character in "([":
            depth += 1
        elif character in ")]":
            depth = max(0, depth - 1)
        elif character == separator and depth == 0:
            items.append(text[start:position])
            start = position + 1
    return [item.strip() for item in (*items, text[start:]) if keep_empty or item.strip()]

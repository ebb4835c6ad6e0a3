"""What is posted to a webhook: one alert, or a digest of many, in each tool's format."""

from collections import Counter
from collections.abc import Sequence

from riskvol.store.views import Row

_MOST_LINES = 15
_LONGEST_LINE = 300
_FIRST_IN_DIGEST = ("limit", "withdrawn", "traffic_light")  # the rare ones, which many would bury
_HOSTS = {
    "hooks.slack.com": "slack",
    "webhook.office.com": "teams",
    "api.powerplatform.com": "teams",
}


def format_of(host: str) -> str:
    for ending, name in _HOSTS.items():
        if f".{host}".endswith(f".{ending}"):
            return name
    return "json"


def _text(alerts: Sequence[Row]) -> str:
    if len(alerts) == 1:
        return str(alerts[0].message)
    kinds = Counter(each.kind for each in alerts).most_common()
    counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds)
    # Of each sort the newest, so that no line is shown without a later one that corrects it.
    ranked = sorted(alerts, key=lambda each: (each.kind in _FIRST_IN_DIGEST, each.id))
    shown = sorted(ranked[-_MOST_LINES:], key=lambda each: each.id)
    lines = [f"{len(alerts):,} alerts: {counts}.", *(x.message[:_LONGEST_LINE] for x in shown)]
    if more := len(alerts) - len(shown):
        lines.append(f"The view alert_log has the other {more:,}.")
    return "\n".join(lines)


def _slack(alerts: Sequence[Row]) -> dict[str, object]:
    """Slack reads these three characters as markup."""
    return {"text": _text(alerts).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")}


def _teams(alerts: Sequence[Row]) -> dict[str, object]:
    """An Adaptive Card. A TextRun, unlike a TextBlock, is not read as Markdown."""
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in _text(alerts).split("\n")
        ],
    }
    attachment = {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": None,
        "content": card,
    }
    return {"type": "message", "attachments": [attachment]}


def _json(alerts: Sequence[Row]) -> dict[str, object]:
    last = alerts[-1]
    body = {
        "id": last.id,
        "kind": last.kind,
        "index": last.name,
        "day": last.day.isoformat(),
        **_slack(alerts),  # chat tools take this field as it is
        "details": last.details,
        "raised_at": last.raised_at.isoformat(),
    }
    if len(alerts) > 1:
        whole = [_json([each]) for each in alerts]
        body |= {"kind": "digest", "index": "", "details": {"alerts": whole}}
    return body


FORMATS = {"json": _json, "slack": _slack, "teams": _teams}

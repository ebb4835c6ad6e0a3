"""The colours of a traffic light's zone, of a forecast's or a member's status, and of a pass."""

from riskvol.evaluation.zones import Zone
from riskvol.models.averaging.guard import MemberStatus
from riskvol.models.model import Status
from riskvol.report.render.blocks import Marked, Tone

_TONES: dict[str, Tone] = {
    Zone.GREEN: Tone.GOOD,
    Zone.AMBER: Tone.WARN,
    Zone.RED: Tone.BAD,
    Status.DEGRADED: Tone.WARN,
    Status.FALLBACK: Tone.BAD,
    MemberStatus.UNCONVERGED: Tone.WARN,
    MemberStatus.GUARDED: Tone.WARN,
    MemberStatus.FAILED: Tone.BAD,  # a pass that failed too
    "late": Tone.WARN,
    "held": Tone.BAD,
}


def toned(fact: str, text: str | None = None) -> Marked:
    """`fact` is a zone or a status, or its value from a table. By default it is also the text."""
    return Marked(fact if text is None else text, _TONES.get(fact, Tone.NONE))

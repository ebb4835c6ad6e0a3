"""Brings what is tracked up to date. `riskvol run` and the daemon make this same pass.

`steps` is the row: a feed takes in the prices, then come planning, issuing, alerting and recording.
"""

from riskvol.service.daily_pass.running import run

__all__ = ["run"]

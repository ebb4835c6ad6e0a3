"""Brings what is tracked up to date. `riskvol run` and the daemon make this same pass."""

from riskvol.service.daily_pass.running import run

__all__ = ["run"]

"""Judging forecasts. The tests are pure functions of arrays."""

from riskvol.evaluation.comparison import diebold_mariano
from riskvol.evaluation.coverage import independence, joint, kupiec, traffic_light
from riskvol.evaluation.outcome import Outcome

__all__ = ["Outcome", "diebold_mariano", "independence", "joint", "kupiec", "traffic_light"]

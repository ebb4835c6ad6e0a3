"""Engle's ARCH."""

from riskvol.models.garch import Garch


class Arch(Garch):
    name = "arch"
    lowest_q = None

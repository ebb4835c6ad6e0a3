"""The command line. Commands import what they need when they run, so --help stays quick."""

from riskvol.cli.app import app, main

__all__ = ["app", "main"]

"""What every result can do: show itself in a notebook, plot itself, and be saved."""

import importlib
import os
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_display_module: str  # see `use_display`


class Display(Protocol):
    """A module that draws and saves results."""

    def figure(self, result: object) -> "Figure": ...

    def notebook_html(self, result: object) -> str: ...

    def to_html(self, result: object, path: str | os.PathLike[str] | None) -> str: ...

    def to_excel(self, result: object, path: str | os.PathLike[str]) -> None: ...


def use_display(module: str) -> None:
    """The package's root names it, so that results depend on no report and load one only if asked."""
    global _display_module
    _display_module = module


def display() -> Display:
    return cast(Display, importlib.import_module(_display_module))


class Result:
    """The base of all results. The drawing is done by a `Display`."""

    def plot(self) -> "Figure":
        """Draw the result's main charts.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it by itself. Elsewhere, call its `show()`.

        Examples
        --------
        >>> figure = riskvol.fit(returns, "gjr").plot()
        >>> [trace.name for trace in figure.data]
        ['return', '2σ', '−2σ']
        """
        return display().figure(self)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Make a report with the result's tables and charts, as one page that opens offline.

        Parameters
        ----------
        path : str or path, optional
            A file to write the page to.

        Returns
        -------
        str
            The page.

        Examples
        --------
        >>> page = riskvol.fit(returns, "gjr").to_html("fit.html")
        >>> page.startswith("<!DOCTYPE html>")
        True
        """
        return display().to_html(self, path)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the result's tables to a workbook, a sheet each. Text never becomes a formula.

        Parameters
        ----------
        path : str or path
            The .xlsx file to write.

        Examples
        --------
        >>> riskvol.fit(returns, "gjr").to_excel("fit.xlsx")
        """
        display().to_excel(self, path)

    def _repr_html_(self) -> str:
        return display().notebook_html(self)

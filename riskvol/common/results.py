"""What every result can do: show itself in a notebook, plot itself, and be saved."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result:
    """The base of all results. The drawing is done by `riskvol.report`, imported on first use."""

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
        return figure_of(self)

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
        from riskvol.report import display

        return display.to_html(self, path)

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
        from riskvol.report import display

        display.to_excel(self, path)

    def _repr_html_(self) -> str:
        from riskvol.report import display

        return display.notebook_html(self)


def figure_of(result: object) -> "Figure":
    from riskvol.report import display

    return display.figure(result)

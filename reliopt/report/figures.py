"""Figures that a notebook shows by itself, with no magic command."""

import io
import sys
import warnings

from matplotlib.figure import Figure


class ShownFigure(Figure):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Twice as fine as it is shown, so that it is sharp on any screen."""
        png = io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of glyphs that matplotlib's font lacks
            self.savefig(png, format="png", dpi=180)
        return png.getvalue(), {"width": round(90 * self.get_figwidth())}


class Figures(dict[str, Figure]):
    """Figures by name. As the value of a notebook's cell, it shows them all."""

    def _ipython_display_(self) -> None:
        sys.modules["IPython"].display.display(*self.values() or [{}])

"""A figure, as users get it. Matplotlib is imported only once one is drawn."""

import io
import os
from typing import TYPE_CHECKING

from reports.render.figures.plot import Plot

if TYPE_CHECKING:
    import matplotlib.figure


class Figure(Plot):
    def draw(self) -> "matplotlib.figure.Figure":
        """A Matplotlib figure, to adjust before saving."""
        from reports.render.figures.drawing import draw

        return draw(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it in the format of the path's suffix, such as .pdf or .svg."""
        from reports.render.figures.drawing import save

        save(self, path)

    def _repr_svg_(self) -> str:
        from reports.render.figures.drawing import save

        save(self, file := io.BytesIO(), "svg")
        return file.getvalue().decode()

    def __repr__(self) -> str:
        return f"<Figure {self.title}{self.subject and ': '}{self.subject}>"

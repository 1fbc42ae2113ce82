"""The `Figure` that users get. Matplotlib is imported only once a figure is drawn."""

import io
import os
from typing import TYPE_CHECKING

from reports.render.figures.plot import Plot

if TYPE_CHECKING:
    import matplotlib.figure


class Figure(Plot):
    """One figure of a report. A notebook displays it, and it can be saved or adjusted."""

    def draw(self) -> "matplotlib.figure.Figure":
        """Draw the figure.

        Returns:
            A new Matplotlib figure, to adjust before saving.
        """
        from reports.render.figures.drawing import draw

        return draw(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure to a file.

        Args:
            path: The file. Its suffix, such as .pdf or .svg, selects the format.

        Raises:
            ValueError: Matplotlib has no such format.
            OSError: The file cannot be written.
        """
        from reports.render.figures.drawing import save

        save(self, path)

    def _repr_svg_(self) -> str:
        from reports.render.figures.drawing import save

        save(self, file := io.BytesIO(), "svg")
        return file.getvalue().decode()

    def __repr__(self) -> str:
        return f"<Figure {self.title}{self.subject and ': '}{self.subject}>"

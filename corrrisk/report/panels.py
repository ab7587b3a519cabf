"""Many small panels in one figure.

Each is a transform and a few artists, not an `Axes`, whose ticks take most of the time to draw.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import Bbox, BboxTransform, TransformedBbox
from numpy.typing import ArrayLike

from corrrisk.report.names import short_label
from corrrisk.report.scales import Scale
from corrrisk.report.style import GREY, INCHES_WIDE, INK, PALE

# Lengths are in inches.
_LETTER = 0.078
_LINE = 0.16
_GAP = 0.05
_TOP, _RIGHT, _GUTTER = 0.35, 0.1, 0.28
_NARROW = 4.0
"""Below this width, a panel's note needs a line of its own."""
_SMALL_TEXT: dict[str, Any] = {"fontsize": 8, "color": "#555555"}


class Panel:
    """A box of the figure with a scale on each side."""

    def __init__(self, figure: Figure, box: Bbox, x: Scale, y: Scale) -> None:
        self.x, self.y = x, y
        self._figure, self._box = figure, box
        self._clip = TransformedBbox(box, figure.dpi_scale_trans)
        self._transform = BboxTransform(Bbox([[x.low, y.low], [x.high, y.high]]), self._clip)
        self.rules([[(x.low, place), (x.high, place)] for place, _ in y.ticks], PALE, 0.8)
        self.rules([[(place, y.low), (place, y.high)] for place, _ in x.ticks], PALE, 0.8)
        self.rules([[(x.low, y.low), (x.high, y.low)]], GREY, 0.8)
        for place, label in x.ticks:
            left = box.x0 + box.width * float(x.share(place))
            self._text(left, box.y0 - _LINE, label, ha="center", **_SMALL_TEXT)

    def label_side(self, **style: Any) -> None:
        for place, label in self.y.ticks:
            height = self._box.y0 + self._box.height * float(self.y.share(place))
            style = _SMALL_TEXT | style
            self._text(self._box.x0 - _GAP, height - _LINE / 4, label, ha="right", **style)

    def title(self, name: str, note: str = "") -> None:
        box, top = self._box, self._box.y1 + _GAP
        letters = int(box.width / _LETTER)
        if note and box.width < _NARROW:
            self._text(box.x0, top, note, **_SMALL_TEXT)
            top += _LINE
        elif note:
            self._text(box.x1, top, note, ha="right", **_SMALL_TEXT)
            letters -= len(note)
        self._text(box.x0, top, short_label(name, letters), color=INK)

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        line = Line2D(np.asarray(x, float), np.asarray(y, float), **style)
        line.set_transform(self._transform)
        self._figure.add_artist(line).set_clip_box(self._clip)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Where a side is NaN, the band runs to the edge of the panel."""
        low = np.nan_to_num(np.asarray(low, float), nan=self.y.low)
        high = np.nan_to_num(np.asarray(high, float), nan=self.y.high)
        corners = np.vstack([np.column_stack([x, low]), np.column_stack([x, high])[::-1]])
        shape = Polygon(corners, color=colour, linewidth=0, transform=self._transform)
        self._figure.add_artist(shape).set_clip_box(self._clip)

    def rules(self, ends: Sequence[Any], colour: str, width: float) -> None:
        """Straight lines, each given by two points."""
        lines = LineCollection(ends, colors=colour, linewidths=width, transform=self._transform)
        self._figure.add_artist(lines).set_zorder(0)

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self._figure.text(x, y, text, transform=self._figure.dpi_scale_trans, **style)


class Sheet:
    """A titled figure with room for `count` panels, each `height` tall, to be filled in rows."""

    def __init__(
        self,
        title: str,
        count: int,
        columns: int,
        height: float,
        *,
        left: float = 0.5,
        width: float = INCHES_WIDE,
        notes: bool = False,
        gutter: float = _GUTTER,
    ) -> None:
        self._columns, self._left, self._height, self._used = columns, left, height, 0
        self._width, self._gutter = (width - left - _RIGHT + gutter) / columns - gutter, gutter
        self._heading = _LINE * (2.5 if notes and self._width < _NARROW else 1.5)
        self._row = self._heading + height + 2 * _LINE
        self._top = self._row * math.ceil(count / columns)
        self.figure = Figure(figsize=(width, self._top + _TOP))
        inches = self.figure.dpi_scale_trans
        self.figure.text(_GAP, self._top + 0.12, title, weight="bold", color=INK, transform=inches)

    def panel(self, x: Scale, y: Scale, **side_style: Any) -> Panel:
        """The next one. The panels of a row must share `y`, as only the first shows its labels."""
        row, column = divmod(self._used, self._columns)
        self._used += 1
        left = self._left + column * (self._width + self._gutter)
        bottom = self._top - row * self._row - self._heading - self._height
        panel = Panel(self.figure, Bbox.from_bounds(left, bottom, self._width, self._height), x, y)
        if column == 0:
            panel.label_side(**side_style)
        return panel

    def legend(self, *styles: dict[str, Any]) -> None:
        """Each style is the keywords of a line, with its `label`."""
        handles = [Line2D([], [], **style) for style in styles]
        self.figure.legend(
            handles=handles, loc="upper right", ncols=len(handles), fontsize=8, borderaxespad=0.4
        )

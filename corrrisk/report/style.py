"""The look that all plots share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import font_manager, style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
INK, GREY, PALE = "#333333", "#A6A6A6", "#EBEBEB"
INCHES_WIDE = 10.0
"""At this width a figure's text is about as large on the page as that of a table."""
_NEARLY_WHITE = 252
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic"),
    "Arial Unicode MS",
)
"""For the scripts that Matplotlib's own font lacks."""
_STYLE = {
    "text.parse_math": False,  # A model called $x$ stays text.
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Finding room for a title would measure every tick.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "legend.frameon": False,
    "figure.dpi": 130,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Make figures and call `png` within this; the user's own Matplotlib settings are spared."""
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": ["DejaVu Sans", *(font for font in _FALLBACKS if font in installed)]}
    with style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        # A character that the font lacks is drawn as a box, which the reader sees.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def png(figure: Figure) -> bytes:
    """In 256 colours, which is quicker to write than full colour and a third of the size."""
    canvas = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    file = io.BytesIO()
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    # White is averaged with its neighbours, and would show as a grey box on the page.
    image.putpalette(
        [255 if value >= _NEARLY_WHITE else value for value in image.getpalette() or ()]
    )
    image.save(file, "png", compress_level=3)
    return file.getvalue()

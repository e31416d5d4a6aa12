"""What a drawn panel shows, in words, for readers who cannot see it.

The words are the picture's alternative text, which a screen reader speaks. They are read off the
matplotlib axes and not from the model, so a panel that a user wrote is described too.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

# A longer list of curves or of bars would tell more, but is hard to follow by ear.
_MOST_LINES = 4
_MOST_BARS = 8
# A value below this share of a curve's largest value looks like 0 in the picture, and is called 0.
_INVISIBLE_SHARE = 1e-4
# A peak or dip is mentioned if it passes both ends of its curve by this share of the curve's range.
_VISIBLE_TURN = 0.02


def describe_panel(ax: Axes) -> str:
    """Return sentences on a panel's title and axes, and then on its surfaces, bars and curves."""
    sentences = [_heading(ax)]
    for image in ax.images:
        sentences.append(_describe_image(image))
    for container in ax.containers:
        if isinstance(container, BarContainer):
            sentences.append(_describe_bars(container, ax))
    for line in _main_lines(ax):
        sentences.append(_describe_line(line))

    text = ". ".join(sentence for sentence in sentences if sentence)
    text = text.replace(r"\$", "$")  # `style.literal` escaped each $ for matplotlib
    return text.replace("\n", " ") + "."


def is_data(line: Line2D, ax: Axes) -> bool:
    """Return whether a line shows results, and is not merely there to guide the eye.

    A panel marks a guide, such as a 1:1 line, with `gid="guide"`. The lines of `axhline` and
    `axvline` are guides too, and are known by not being drawn in the data's coordinates.
    """
    return line.get_gid() != "guide" and line.get_transform() == ax.transData


def _heading(ax: Axes) -> str:
    """Return words such as "Survival: probability against size"."""
    title = ax.get_title("left") + ax.get_title("center") + ax.get_title("right")
    labels = " against ".join(label for label in (ax.get_ylabel(), ax.get_xlabel()) if label)
    if title and labels:
        return f"{title}: {labels}"
    return title or labels or "A plot"


def _main_lines(ax: Axes) -> list[Line2D]:
    """Return the first few lines that have a name, or the first few of all if none has one."""
    lines = [line for line in ax.lines if is_data(line, ax)]
    named = [line for line in lines if _has_name(line)]
    if named:
        return named[:_MOST_LINES]
    return lines[:_MOST_LINES]


def _has_name(line: Line2D) -> bool:
    """Return whether a line was named. matplotlib starts an unnamed line's label with "_"."""
    return not str(line.get_label()).startswith("_")


def _describe_line(line: Line2D) -> str:
    """Return a sentence on a single point, a scatter of points, or a curve."""
    points = np.asarray(line.get_xydata())
    x, y = points[np.isfinite(points).all(axis=1)].T
    if len(x) == 0:
        return ""
    name = f" “{line.get_label()}”" if _has_name(line) else ""

    def point(index: int | np.intp) -> str:
        return f"{_number(y[index], np.abs(y).max())} at {_number(x[index], np.abs(x).max())}"

    if len(x) == 1:
        return f"The point{name} is {point(0)}"
    doubles_back = (np.diff(x) < 0).any()
    if line.get_linestyle() == "None" or doubles_back:
        return f"The points{name} range from {point(y.argmin())} to {point(y.argmax())}"

    margin = _VISIBLE_TURN * np.ptp(y)
    turns = {}  # by the index of the point, so that they can be told in order
    if y.max() > max(y[0], y[-1]) + margin:
        turns[y.argmax()] = f"peaks at {point(y.argmax())}, "
    if y.min() < min(y[0], y[-1]) - margin:
        turns[y.argmin()] = f"dips to {point(y.argmin())}, "
    middle = "".join(turns[index] for index in sorted(turns))
    return f"The curve{name} starts at {point(0)}, {middle}and ends at {point(-1)}"


def _describe_image(image: AxesImage) -> str:
    """Return a sentence on where a heat map is highest. An image in true colour gets none."""
    values: np.ma.MaskedArray = np.ma.asarray(image.get_array())
    if values.ndim != 2 or values.count() == 0:
        return ""
    row_count, column_count = values.shape
    row, column = np.unravel_index(values.argmax(), values.shape)

    left, right, bottom, top = image.get_extent()
    x = left + (right - left) * (column + 0.5) / column_count
    if image.origin == "lower":
        y = bottom + (top - bottom) * (row + 0.5) / row_count
    else:
        y = top + (bottom - top) * (row + 0.5) / row_count
    highest = _number(values.max())
    return f"The surface is highest, {highest}, at {_number(x)} across and {_number(y)} up"


def _describe_bars(bars: BarContainer, ax: Axes) -> str:
    """Return a sentence that lists a few bars, or that gives the tallest of many."""
    heights = np.nan_to_num(np.asarray(bars.datavalues, float))
    if not 0 < len(heights) <= _MOST_BARS:
        return f"The tallest of {len(heights)} bars is {_number(heights.max(initial=0))}"

    axis = ax.xaxis if bars.orientation == "vertical" else ax.yaxis
    names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    if len(names) != len(heights):  # then the ticks are a scale, and not the names of the bars
        names = [""] * len(heights)
    entries = []
    for name, height in zip(names, heights, strict=True):
        entries.append(f"{name} {_number(height)}".strip())
    return "The bars are " + ", ".join(entries)


def _number(value: float, largest: float = 0) -> str:
    """Return a value to three digits, or in full if it is in the thousands or millions.

    `largest` is the largest value that is drawn beside it.
    """
    if abs(value) < _INVISIBLE_SHARE * largest:
        return "0"
    if 1e3 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.3g}"

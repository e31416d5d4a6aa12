"""What a drawn panel shows, in words, for readers who cannot see it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

_MOST_LINES = 4


def described(ax: Axes) -> str:
    title = "".join(ax.get_title(place) for place in ("left", "center", "right"))
    labels = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
    lines = [line for line in ax.lines if is_data(line, ax)]
    named = [line for line in lines if not str(line.get_label()).startswith("_")]
    parts = [
        ": ".join(filter(None, [title, labels])) or "A plot",
        *map(_image, ax.images),
        *(_bars(each, ax) for each in ax.containers if isinstance(each, BarContainer)),
        *map(_line, (named or lines)[:_MOST_LINES]),
    ]
    return ". ".join(filter(None, parts)).replace(r"\$", "$").replace("\n", " ") + "."


def is_data(line: Line2D, ax: Axes) -> bool:
    return line.get_gid() != "guide" and line.get_transform() == ax.transData


def _short(value: float, scale: float = 0) -> str:
    value = 0 if abs(value) < 1e-4 * scale else value
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"


def _line(line: Line2D) -> str:
    points = np.asarray(line.get_xydata())
    x, y = points[np.isfinite(points).all(axis=1)].T
    if not len(x):
        return ""
    name = "" if (label := str(line.get_label())).startswith("_") else f" “{label}”"

    def at(index: int | np.intp) -> str:
        return f"{_short(y[index], np.abs(y).max())} at {_short(x[index], np.abs(x).max())}"

    if len(x) == 1:
        return f"The point{name} is {at(0)}"
    if line.get_linestyle() == "None" or (np.diff(x) < 0).any():
        return f"The points{name} range from {at(y.argmin())} to {at(y.argmax())}"
    slack, ends = 0.02 * np.ptp(y), y[[0, -1]]
    turns = {y.argmax(): f"peaks at {at(y.argmax())}, "} if y.max() > ends.max() + slack else {}
    if y.min() < ends.min() - slack:
        turns[y.argmin()] = f"dips to {at(y.argmin())}, "
    between = "".join(turns[index] for index in sorted(turns))
    return f"The curve{name} starts at {at(0)}, {between}and ends at {at(-1)}"


def _image(image: AxesImage) -> str:
    values: np.ma.MaskedArray = np.ma.asarray(image.get_array())
    if values.ndim != 2 or not values.count():
        return ""
    row, column = np.unravel_index(values.argmax(), values.shape)
    left, right, bottom, top = image.get_extent()
    first, last = (bottom, top) if image.origin == "lower" else (top, bottom)
    x = left + (right - left) * (column + 0.5) / values.shape[1]
    y = first + (last - first) * (row + 0.5) / values.shape[0]
    return (
        f"The surface is highest, {_short(values.max())}, at {_short(x)} across and {_short(y)} up"
    )


def _bars(bars: BarContainer, ax: Axes) -> str:
    values = np.nan_to_num(np.asarray(bars.datavalues, float))
    if not 0 < len(values) <= 8:
        return f"The tallest of {len(values)} bars is {_short(values.max(initial=0))}"
    axis = ax.xaxis if bars.orientation == "vertical" else ax.yaxis
    names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    names = names if len(names) == len(values) else [""] * len(values)
    pairs = zip(names, values, strict=True)
    return "The bars are " + ", ".join(f"{name} {_short(value)}".strip() for name, value in pairs)

"""The panels that show who was counted as what in a census. `ipm.plot(census)` draws them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ipmwidgets.census.messages import SOME_COLUMN, Message, Suggestion
from ipmwidgets.census.records import (
    DIED,
    FATE_UNKNOWN,
    LEFT_OUT,
    NO_SIZE,
    RECRUITS,
    SECOND_CENSUS,
    SURVIVED,
    Census,
    counted_as,
)
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.plots.style import literal

# The colour of each kind of row, in the order in which their bars are stacked.
_COLOURS = {
    SURVIVED: "C0",
    DIED: "C1",
    RECRUITS: "C2",
    FATE_UNKNOWN: "C4",
    NO_SIZE: "C3",
    LEFT_OUT: "0.7",
}
# Hatching and markers tell the kinds apart for a reader who cannot tell the colours apart.
_HATCHES = {DIED: "xxx", FATE_UNKNOWN: "///"}


class _Dots(NamedTuple):
    """How one kind of row is drawn.

    A missing size is drawn in a narrow band, or *strip*, below the smallest size. Strip 1 is the
    nearest to the data.
    """

    marker: str
    strip: int


_DOTS = {
    DIED: _Dots("x", strip=1),
    SURVIVED: _Dots(".", strip=2),
    FATE_UNKNOWN: _Dots("+", strip=3),
    RECRUITS: _Dots("^", strip=1),
}
# At most this many dots of each kind are drawn. More would only hide one another.
_MOST_DOTS = 1500
# The range of sizes is this many strips wide, which leaves most of the panel to the data.
_STRIPS_PER_RANGE = 11
# Dots are scattered this far either side of their strip's middle, in strips, so that none overlap
# the next strip.
_JITTER = 0.3


def _require_census(thing: object) -> None:
    if not isinstance(thing, Census):
        raise ModelError(
            f"This panel draws a census, from read_census, not {type(thing).__name__}."
        )


def fates(census: Census, ax: Axes) -> None:
    """Draw each individual's next size against its size now, marked by what it was counted as.

    Individuals with no next size stand in strips along the bottom. Recruits, which have no size
    now, stand in a strip at the left.

    Parameters
    ----------
    census
        The result of `read_census`.
    ax
        The matplotlib axes to draw on.

    Examples
    --------
    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> census = ipm.read_census(path, meant="recruits")
    >>> figure = ipm.plot(census, "fates")
    """
    _require_census(census)
    size = census.data["size"].to_numpy()
    size_next = census.data["size_next"].to_numpy()
    smallest = np.nanmin([size, size_next])
    largest = np.nanmax([size, size_next])
    size_range = largest - smallest if largest > smallest else 1
    strip_width = size_range / _STRIPS_PER_RANGE

    kinds = counted_as(census.data)  # for each row: DIED, SURVIVED, RECRUITS and so on
    rng = np.random.default_rng(0)  # seeded, so that a census always gives the same picture
    for kind, dots in _DOTS.items():
        rows = rng.permutation(np.flatnonzero(kinds == kind))
        if len(rows) == 0:
            continue
        shown = rows[:_MOST_DOTS]
        jitter = rng.uniform(-_JITTER, _JITTER, len(shown))
        in_strip = smallest - strip_width * (dots.strip + jitter)
        # The more dots there are, the fainter each is, so that their density shows.
        opacity = float(np.clip(12 / len(shown) ** 0.5, 0.35, 0.9))
        ax.plot(
            np.where(np.isnan(size[shown]), in_strip, size[shown]),
            np.where(np.isnan(size_next[shown]), in_strip, size_next[shown]),
            dots.marker,
            color=_COLOURS[kind],
            markersize=3,
            markeredgewidth=0.6,
            alpha=opacity,
            label=f"{kind} ({len(rows):,})",
        )

    # The diagonal marks no change in size.
    ax.plot([smallest, largest], [smallest, largest], ":", color="0.3", linewidth=0.8)
    _mark_strips(ax, smallest, largest, strip_width)
    label = literal(census.label)
    ax.set(title="Who was counted as what", xlabel=f"{label}, now", ylabel=f"{label}, next")
    ax.set_ylim(top=largest + 2.5 * strip_width)  # room for the legend
    ax.legend(loc="upper left", markerscale=1.6, handletextpad=0.1, labelspacing=0.2)


def _mark_strips(ax: Axes, smallest: float, largest: float, strip_width: float) -> None:
    """Rule off the strips from the data, and label them "none" in place of a size."""
    border = smallest - strip_width / 2
    ax.axhline(border, color="0.6", linewidth=0.6)
    ax.axvline(border, color="0.6", linewidth=0.6)
    round_sizes = MaxNLocator(nbins=6, steps=[1, 2, 5]).tick_values(smallest, largest)
    ticks = [tick for tick in round_sizes if smallest - strip_width / 4 <= tick <= largest]
    labels = ["none"] + [f"{tick:g}" for tick in ticks]
    ax.set_xticks([smallest - 1.3 * strip_width, *ticks], labels)
    ax.set_yticks([smallest - 2 * strip_width, *ticks], labels)


def fates_by_year(census: Census, ax: Axes) -> None:
    """Draw the number of rows of each kind in each interval, so that a missed year stands out.

    Parameters
    ----------
    census
        The result of `read_census`. It must have a column of years.
    ax
        The matplotlib axes to draw on.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("id,year,size\\na,2022,1.0\\na,2023,1.4\\nb,2023,0.2\\nb,2024,0.5")
    >>> figure = ipm.plot(ipm.read_census(file), "fates_by_year")
    """
    _require_census(census)
    ledger = census.ledger  # what each row was counted as, including rows that were left out
    if "year" not in ledger:
        raise DataError(
            Message("This census has no years. Read it with ", Suggestion("year", SOME_COLUMN), ".")
        )
    ledger = ledger[ledger["counted as"] != SECOND_CENSUS]
    counts = pd.crosstab(ledger["year"].to_numpy(), ledger["counted as"].to_numpy())
    years_are_numbers = counts.index.dtype == float
    years = counts.index if years_are_numbers else [literal(year) for year in counts.index]
    spacing = 1
    if years_are_numbers and len(years) > 1:
        spacing = np.diff(years).min()

    stacked = np.zeros(len(counts))
    for kind, colour in _COLOURS.items():
        if kind not in counts:
            continue
        heights = counts[kind].to_numpy()
        ax.bar(
            years,
            heights,
            width=0.8 * spacing,
            bottom=stacked,
            label=kind,
            color=colour,
            hatch=_HATCHES.get(kind),
            edgecolor="w",
            linewidth=0,
        )
        stacked = stacked + heights

    if years_are_numbers:
        ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    ax.set(title="By interval", xlabel="its first year", ylabel="rows")
    ax.set_ylim(0, 1.4 * stacked.max())  # room for the legend
    ax.legend(loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.2, handletextpad=0.4)

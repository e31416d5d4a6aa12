"""Who was counted as what in a census. `ipm.plot(census)` draws these."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ipmwidgets.census.records import KINDS, LEFT_OUT, Census, counted_as
from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.plots.style import literal

_COLOURS = dict(zip((*KINDS, LEFT_OUT), ("C1", "C0", "C2", "C4", "C3", "0.7"), strict=True))
_MOST_DOTS = 1500


def _require_census(thing: object) -> None:
    if not isinstance(thing, Census):
        raise ModelError(
            f"This panel draws a census, from read_census, not {type(thing).__name__}."
        )


def fates(census: Census, ax: Axes) -> None:
    """Size now against size next. Those that lack one of them stand in strips at the edges."""
    _require_census(census)
    now, later = (census.data[role].to_numpy() for role in ("size", "size_next"))
    kinds, rng = counted_as(census.data), np.random.default_rng(0)
    low, high = np.nanmin([now, later]), np.nanmax([now, later])
    gap = (high - low or 1) / 11
    strips = {"died": 1, "survived": 2, "fate unknown": 3, "recruits": 1}
    for kind, strip in strips.items():
        rows = rng.permutation(np.flatnonzero(kinds == kind))
        if not len(rows):
            continue
        x, y = now[rows[:_MOST_DOTS]], later[rows[:_MOST_DOTS]]
        edge = low - gap * (strip + rng.uniform(-0.3, 0.3, len(x)))
        ax.plot(
            *(np.where(np.isnan(each), edge, each) for each in (x, y)),
            {"died": "x", "recruits": "^", "fate unknown": "+"}.get(kind, "."),
            color=_COLOURS[kind],
            ms=3,
            mew=0.6,
            alpha=float(np.clip(12 / len(x) ** 0.5, 0.35, 0.9)),
            label=f"{kind} ({len(rows):,})",
        )
    ax.plot([low, high], [low, high], ":", color="0.3", lw=0.8)
    for line in ax.axhline, ax.axvline:
        line(low - gap / 2, color="0.6", lw=0.6)
    ticks = [
        tick
        for tick in MaxNLocator(6, steps=[1, 2, 5]).tick_values(low, high)
        if low - gap / 4 <= tick <= high
    ]
    labels = ["none", *(f"{tick:g}" for tick in ticks)]
    ax.set_xticks([low - 1.3 * gap, *ticks], labels)
    ax.set_yticks([low - 2 * gap, *ticks], labels)
    label = literal(census.label)
    ax.set(title="Who was counted as what", xlabel=f"{label}, now", ylabel=f"{label}, next")
    ax.set_ylim(top=high + 2.5 * gap)
    ax.legend(loc="upper left", markerscale=1.6, handletextpad=0.1, labelspacing=0.2)


def fates_by_year(census: Census, ax: Axes) -> None:
    """The rows of each kind in each interval, where a year that was missed stands out."""
    _require_census(census)
    ledger = census.ledger
    if "year" not in ledger:
        raise DataError('This census has no years. Read it with year="...".')
    table = pd.crosstab(ledger["year"].to_numpy(), ledger["counted as"].to_numpy())
    numeric = table.index.dtype == float
    at = table.index if numeric else [literal(each) for each in table.index]
    width, below = 0.8 * (np.diff(at).min() if numeric and len(at) > 1 else 1), np.zeros(len(table))
    for kind in (kind for kind in ("survived", *_COLOURS) if kind in table):
        heights = table.pop(kind).to_numpy()
        hatch = {"died": "xxx", "fate unknown": "///"}.get(kind)
        ax.bar(
            at, heights, width, below, label=kind, color=_COLOURS[kind], hatch=hatch, ec="w", lw=0
        )
        below = below + heights
    if numeric:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(title="By interval", xlabel="its first year", ylabel="rows", ylim=(0, 1.4 * below.max()))
    ax.legend(loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.2, handletextpad=0.4)

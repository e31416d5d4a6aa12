"""Recruits' sizes, and establishment: from the census, or from elsewhere."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipmwidgets.census.records import Census, is_recruit
from ipmwidgets.errors import DataError, DataWarning, warn
from ipmwidgets.fitting.rates import Rate, responses
from ipmwidgets.kernel.functions import is_number
from ipmwidgets.support.wording import count


class Establishment(NamedTuple):
    """Its value, if it has one; where that came from; and the rows whose offspring are unknown."""

    value: float | None
    source: str
    guessed: int = 0


def recruit_rows(census: Census, given: ArrayLike | None) -> pd.DataFrame:
    """The census's own recruits, or rows like them for sizes that come from elsewhere."""
    data = census.data
    if given is None:
        return data[is_recruit(data)]
    if isinstance(given, pd.DataFrame | pd.Series):
        for name in given.to_frame() if isinstance(given, pd.Series) else given:
            if isinstance(name, str) and not np.isnan(pd.to_numeric(name, errors="coerce")):
                raise DataError(
                    f"The recruits' column is called {name}, so its first size was probably taken "
                    "for a name. Read the file with header=None."
                )
    try:
        sizes = np.atleast_1d(np.squeeze(np.asarray(given, dtype=float)))
    except (TypeError, ValueError):
        sizes = np.empty((0, 0))
    if sizes.ndim != 1 or np.isinf(sizes).any():
        raise DataError("recruits must be one list or column of finite sizes, such as [0.9, 1.2].")
    sizes = sizes[~np.isnan(sizes)]
    low, middle, high = data["size"].quantile([0, 0.5, 1])
    if (
        len(sizes)
        and not census._resampled
        and not low - (high - low) <= np.median(sizes) <= middle + (high - middle) / 2
    ):
        warn(
            f"The recruits' median size is {np.median(sizes):.3g}, but {census.label} runs from "
            f"{low:.3g} to {high:.3g} in the census. Give their sizes in its units, and as "
            "logarithms if it was read with log=True.",
            DataWarning,
        )
    return pd.DataFrame({"size_next": sizes}).reindex(columns=data.columns)


def establishment_of(
    census: Census,
    rates: Mapping[str, Rate],
    life_cycle: tuple[bool, bool],
    recruits: int,
    elsewhere: bool,
    given: float | None,
) -> Establishment:
    """The number of recruits for each of the offspring counted."""
    if given is not None:
        if not is_number(given) or not 0 <= given < np.inf:
            raise DataError(f"establishment must be a number from 0, not {given!r}.")
        return Establishment(float(given), "as given")
    if not recruits:
        return Establishment(None, "unknown, with no recruits")
    deaths = (census.data["survived"] == 0).sum()
    if elsewhere and recruits < deaths / 4 and not census._resampled:
        warn(
            f"The {count(recruits, 'recruit')} given are taken to be all that this census "
            "produced, "
            f"beside its {deaths:,} deaths. If they are only a sample, λ is too low. Give the "
            "recruits for each of the offspring counted, as in establishment=0.01.",
            DataWarning,
        )
    total, guessed = _total_offspring(census.data, rates, *life_cycle)
    parents = "that reproduced" if "reproduction" in rates else "individuals"
    parents = "offspring counted" if "offspring" in rates else parents
    source = f"{recruits:,} recruits from {total:,.0f} {parents}"
    return Establishment(recruits / total, source, guessed)


def _total_offspring(
    data: pd.DataFrame, rates: Mapping[str, Rate], fatal: bool, survival_first: bool
) -> tuple[float, int]:
    """Add up the counts, with the fitted expectation for any unknown one; say how many those are.

    Dividing the recruits by the known counts alone would credit them with everyone's offspring.
    """
    observed = responses(data, fatal, survival_first)
    factors = ["survival"] * survival_first + ["reproduction", "offspring"]
    sized = data["size"].notna().to_numpy()
    total, guessed = sized.astype(float), np.zeros(len(data), dtype=bool)
    for name in (name for name in factors if name in rates):
        value = observed[name][1].copy()
        if name != "offspring" and "offspring" in data:
            value[data["offspring"] > 0] = 1
        unknown = np.isnan(value) & (total > 0)
        predictable = unknown & rates[name].formula.known(data)
        value[unknown] = rates[name].response.mean()
        if predictable.any():
            value[predictable] = rates[name].predict(data[predictable][rates[name].formula.columns])
        total *= np.nan_to_num(value)
        guessed |= unknown
    return float(total.sum()), int(guessed.sum())

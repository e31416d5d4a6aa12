"""The size-class matrix model of a census, from counts alone.

The projection matrix is A = P + F. Both parts have shape (classes, classes), with the class now as
the column j, and the class at the next census as the row i:

    P[i, j] = (share of class j that survived) × (share of its measured survivors that are in i)
    F[i, j] = (recruits in class i that are credited to class j) / (individuals in class j)
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ipmwidgets.census.records import is_recruit
from ipmwidgets.errors import DataError
from ipmwidgets.model import IPM

# The matrices are dense, so this limit keeps a slip of typing from exhausting the memory.
_MOST_CLASSES = 1000
# Boundaries are labelled with four significant digits, or with more if that is needed to tell them
# apart. Seventeen digits tell any two floats apart.
_FEWEST_DIGITS = 4
_MOST_DIGITS = 17


def matrix_model(data: pd.DataFrame, classes: int | Sequence[float]) -> IPM:
    """Return the model for a census's `data`. See `Census.matrix_model`."""
    census = _ClassifiedCensus(data, _boundaries(data["size"].dropna(), classes))
    survival = _survival_matrix(census)
    reproduction = _reproduction_matrix(census)
    return IPM.from_matrix(survival=survival, reproduction=reproduction, classes=census.labels)


class _ClassifiedCensus:
    """A census whose sizes have been put into classes, which are numbered from 0.

    In the methods, a `role` names a column of sizes: "size", "size_next" or "parent_size". `rows`
    is a mask that marks the rows to use.
    """

    def __init__(self, data: pd.DataFrame, boundaries: np.ndarray) -> None:
        self.data = data
        self.labels = _labels(boundaries)
        self.class_count = len(self.labels)
        self.has_size = data["size"].notna().to_numpy()
        self._boundaries = boundaries

    def class_of(self, role: str, rows: np.ndarray) -> np.ndarray:
        """Return the class of a size, such as "size_next", in each of the marked rows."""
        return np.searchsorted(self._boundaries, self.data[role][rows])

    def count(self, role: str, rows: np.ndarray) -> np.ndarray:
        """Count the marked rows in each class of a size. Shape (classes,)."""
        return np.bincount(self.class_of(role, rows), minlength=self.class_count)

    def count_transitions(self, from_role: str, rows: np.ndarray) -> np.ndarray:
        """Count the marked rows by class of next size (row) and of `from_role` (column)."""
        counts = np.zeros((self.class_count, self.class_count), dtype=int)
        np.add.at(counts, (self.class_of("size_next", rows), self.class_of(from_role, rows)), 1)
        return counts

    def mean(self, values: pd.Series, what: str, needed: np.ndarray | bool = True) -> np.ndarray:
        """Return the mean of the known `values` in each class of size now. Shape (classes,).

        A class with no known value has a mean of 0, unless `needed` marks that class. Then an
        error is raised, in which the values are called `what`.
        """
        by_class = values[self.has_size].groupby(self.class_of("size", self.has_size))
        means = by_class.mean().reindex(range(self.class_count)).to_numpy()
        self.refuse_empty_classes(np.isnan(means) & needed, what)
        return np.nan_to_num(means)

    def refuse_empty_classes(self, is_empty: np.ndarray, what: str) -> None:
        if is_empty.any():
            label = self.labels[np.flatnonzero(is_empty)[0]]
            raise DataError(
                f"No individual of size {label} has a known {what}. "
                "Use fewer classes, or other boundaries."
            )


def _survival_matrix(census: _ClassifiedCensus) -> np.ndarray:
    """Return P. A survivor that was not measured counts towards survival, but not growth."""
    survival = census.mean(census.data["survived"], "fate")
    measured_twice = census.has_size & census.data["size_next"].notna().to_numpy()
    transitions = census.count_transitions("size", measured_twice)
    measured_survivors = transitions.sum(axis=0)
    census.refuse_empty_classes((measured_survivors == 0) & (survival > 0), "next size")
    # A class in which all died has a column of zeros, which is divided by 1 and not by 0.
    return survival * transitions / np.maximum(measured_survivors, 1)


def _reproduction_matrix(census: _ClassifiedCensus) -> np.ndarray:
    """Return F.

    If any parent is unknown, the classes share the recruits in proportion to their fecundity:

        F[i, j] = recruits[i] × fecundity[j] / Σₖ fecundity[k] × members[k]
    """
    data = census.data
    recruit_rows = is_recruit(data).to_numpy()
    if not recruit_rows.any():
        raise DataError(
            "The census has no recruits, so the matrix would have no reproduction. "
            "Add a row, with a next size and no size, for each new individual."
        )
    members = census.count("size", census.has_size)
    if "parent_size" in data and data["parent_size"][recruit_rows].notna().all():
        return census.count_transitions("parent_size", recruit_rows) / members

    fecundity = _relative_fecundity(census)
    if not fecundity.any():
        raise DataError("There are recruits, but no individual reproduced. Check the columns.")
    recruits = census.count("size_next", recruit_rows)
    return np.outer(recruits, fecundity / (fecundity @ members))


def _relative_fecundity(census: _ClassifiedCensus) -> np.ndarray:
    """Return for each class the share that reproduced, times their mean count of offspring.

    A factor for which the census has no column is 1 in every class.
    """
    data = census.data
    share_reproducing = np.ones(census.class_count)
    if "reproduced" in data:
        share_reproducing = census.mean(data["reproduced"], "reproduction")
    if "offspring" not in data:
        return share_reproducing

    offspring = data["offspring"]
    if "reproduced" in data:
        offspring = offspring.where(data["reproduced"] == 1)
    mean_offspring = census.mean(offspring, "number of offspring", needed=share_reproducing > 0)
    return share_reproducing * mean_offspring


def _boundaries(sizes: pd.Series, classes: int | Sequence[float]) -> np.ndarray:
    """Return the boundaries between classes, which are one fewer than the classes."""
    if isinstance(classes, int | np.integer):
        return _equally_full_boundaries(sizes, classes)
    boundaries = np.asarray(classes, dtype=float)
    is_list = boundaries.ndim == 1 and len(boundaries) > 0
    if not (is_list and np.isfinite(boundaries).all() and (np.diff(boundaries) > 0).all()):
        raise DataError(
            f"classes must be a whole number or a list of increasing boundaries, not {classes}."
        )
    return boundaries


def _equally_full_boundaries(sizes: pd.Series, classes: int) -> np.ndarray:
    most = min(len(sizes), _MOST_CLASSES)
    if not 2 <= classes <= most:
        raise DataError(f"Ask for 2 to {most} classes, not {classes}.")
    boundaries = np.quantile(sizes, np.arange(1, classes) / classes)
    if (np.diff(boundaries) <= 0).any():
        raise DataError(
            f"So many individuals share a size that {classes} classes cannot be equally full. "
            "Ask for fewer, or give a list of boundaries."
        )
    return boundaries


def _labels(boundaries: np.ndarray) -> list[str]:
    """Name the classes, as in "≤ 1", "1 to 2" and "> 2"."""
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        texts = [f"{boundary:.{digits}g}" for boundary in boundaries]
        if len(set(texts)) == len(texts):
            break
    inner = [f"{lower} to {upper}" for lower, upper in pairwise(texts)]
    return [f"≤ {texts[0]}", *inner, f"> {texts[-1]}"]

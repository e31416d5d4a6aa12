"""`read_padrino`: every model of the database, and a catalogue to find them by."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ipmwidgets.errors import DataError
from ipmwidgets.padrino.published import PublishedModel
from ipmwidgets.padrino.tables import ADDRESS, downloaded, read_tables
from ipmwidgets.support.display import Report, Summary

_CATALOGUE = {
    "family": "tax_family",
    "kingdom": "kingdom",
    "organism": "organism_type",
    "place": "population_name",
    "country": "country",
    "treatment": "treatment",
    "authors": "authors",
    "year": "pub_year",
    "doi": "doi",
}


class Padrino(Summary, Mapping[str, PublishedModel]):
    """A mapping from each published model's id to its model function."""

    def __init__(self, folder: Path) -> None:
        self._models = {k: PublishedModel(k, rows) for k, rows in read_tables(folder).items()}

    def __getitem__(self, name: str) -> PublishedModel:
        if name not in self._models:
            raise KeyError(f"There is no model {name!r}. Find its id with .search() or .catalogue.")
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    @property
    def catalogue(self) -> pd.DataFrame:
        """A row for each model, with its species, place and citation."""
        rows = [
            [each.species, *(each._about.get(k, "") for k in _CATALOGUE.values()), each.citation]
            for each in self._models.values()
        ]
        return pd.DataFrame(
            rows, pd.Index(list(self), name="id"), ["species", *_CATALOGUE, "citation"]
        )

    def search(self, words: str) -> pd.DataFrame:
        """Return the rows of the catalogue that have all these words, in any column and case."""
        table, wanted = self.catalogue, words.casefold().split()
        texts = (" ".join(row).casefold() for row in table.itertuples())
        return table.loc[[all(word in text for word in wanted) for text in texts]]

    def _summary(self) -> Report:
        table = self.catalogue
        rows = {
            "species": str(table["species"].nunique()),
            "papers": str(table["citation"].nunique()),
        }
        note = (
            "Use .catalogue or .search(words) to find an id. Cite the paper of each model you use."
        )
        return Report(f"{len(self)} published models", rows, [note])


def read_padrino(
    source: str | os.PathLike[str] = ADDRESS,
    *,
    cache: str | os.PathLike[str] | None = None,
    timeout: float = 30,
) -> Padrino:
    """Read the PADRINO database of published integral projection models.

    Parameters
    ----------
    source
        A folder with its tables, or the web address of one: by default, PADRINO's own.
    cache
        Where a download is kept, so that it happens once. By default ``~/.cache/ipmwidgets``.
    timeout
        The seconds to wait for a server that has gone quiet.

    Returns
    -------
    Padrino
        A mapping from each model's id to its model function, with a `catalogue`.
    """
    if isinstance(source, str) and "://" in source:
        if not source.startswith(("http://", "https://")):
            raise DataError("An address must start with https:// or http://. Or give a folder.")
        kept = Path.home() / ".cache" / "ipmwidgets" if cache is None else Path(cache)
        return Padrino(downloaded(source, kept, timeout))
    return Padrino(Path(source).expanduser())

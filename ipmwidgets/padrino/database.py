"""`read_padrino`: every model of the database, and a catalogue to find them by.

Each model is a model function (published.py), which takes parameters and returns an `IPM`.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ipmwidgets.errors import DataError
from ipmwidgets.padrino.published import PublishedModel
from ipmwidgets.padrino.tables import ADDRESS, download_once, read_tables
from ipmwidgets.support.display import Report, Summary

# The catalogue's columns between species and citation, each with its name in the table Metadata.
_METADATA_COLUMNS = {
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
    """The models of the PADRINO database. Use it like a dict from each id to its model function.

    Attributes
    ----------
    catalogue
        A table with a row for each model, in which to find its id.

    Examples
    --------
    >>> database = ipm.read_padrino(ipm.data_file("padrino-example"))
    >>> len(database)
    2
    >>> database["monkshood"].species
    'Aconitum noveboracense'
    """

    def __init__(self, folder: Path) -> None:
        self._models = {}
        self._metadata = {}
        for model_id, tables in read_tables(folder).items():
            self._models[model_id] = PublishedModel(model_id, tables)
            self._metadata[model_id] = tables["Metadata"][0]  # the row on its species and paper

    @property
    def catalogue(self) -> pd.DataFrame:
        """A row for each model, with its species, place and citation. The index is the id."""
        rows = []
        for model_id, model in self._models.items():
            metadata = self._metadata[model_id]
            details = [metadata.get(column, "") for column in _METADATA_COLUMNS.values()]
            rows.append([model.species, *details, model.citation])
        return pd.DataFrame(
            rows,
            index=pd.Index(list(self._models), name="id"),
            columns=["species", *_METADATA_COLUMNS, "citation"],
        )

    def search(self, words: str) -> pd.DataFrame:
        """Return the rows of the catalogue that have all of some words.

        Parameters
        ----------
        words
            Words or parts of words, separated by spaces. Each may be in any column or in the id,
            and capitals make no difference.

        Returns
        -------
        pandas.DataFrame
            The matching rows of `catalogue`.

        Examples
        --------
        >>> database = ipm.read_padrino(ipm.data_file("padrino-example"))
        >>> list(database.search("aconitum USA").index)
        ['monkshood']
        """
        catalogue = self.catalogue
        wanted_words = words.casefold().split()
        is_match = []
        for row in catalogue.itertuples():
            text = " ".join(row).casefold()
            is_match.append(all(word in text for word in wanted_words))
        return catalogue.loc[is_match]

    def _summary(self) -> Report:
        """Return what the base class `Summary` shows when the database is printed."""
        catalogue = self.catalogue
        rows = {
            "species": str(catalogue["species"].nunique()),
            "papers": str(catalogue["citation"].nunique()),
        }
        note = (
            "Use .catalogue or .search(words) to find an id. Cite the paper of each model you use."
        )
        return Report(f"{len(self)} published models", rows, [note])

    # The methods of a dict. From these three, `Mapping` supplies others such as `keys` and `items`.

    def __getitem__(self, name: str) -> PublishedModel:
        if name not in self._models:
            raise KeyError(f"There is no model {name!r}. Find its id with .search() or .catalogue.")
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)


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

    Examples
    --------
    The library comes with two models from its textbook, written in PADRINO's format.

    >>> database = ipm.read_padrino(ipm.data_file("padrino-example"))
    >>> list(database)
    ['monkshood', 'thistle']
    >>> model = database["thistle"]()
    >>> print(round(model.growth_rate, 4))
    1.3097
    """
    is_address = isinstance(source, str) and "://" in source
    if not is_address:
        return Padrino(Path(source).expanduser())

    address = str(source)
    if not address.startswith(("http://", "https://")):
        raise DataError("An address must start with https:// or http://. Or give a folder.")
    if cache is None:
        cache = Path.home() / ".cache" / "ipmwidgets"
    return Padrino(download_once(address, Path(cache), timeout))

"""PADRINO's tables: downloading them once, reading them, and grouping their rows by model.

The database is a folder of tab-separated text files. In each, the column ipm_id says which model a
row belongs to. Every cell is kept as text until its model is used.
"""

import csv
import hashlib
import http.client
import os
import re
import tempfile
import urllib.request
from pathlib import Path

from ipmwidgets.errors import DataError, ModelError
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed

Row = dict[str, str]  # the cells of one row, by column
Tables = dict[str, list[Row]]  # one model's rows, by table

ADDRESS = "https://raw.githubusercontent.com/padrinoDB/Padrino/main/padrino-database/clean"

# The tables that we read, and the columns that each must have besides ipm_id.
_REQUIRED_COLUMNS = {
    # The species and the paper.
    "Metadata": ["species_accepted", "apa_citation"],
    # The continuous trait and its limits.
    "ContinuousDomains": ["state_variable", "lower", "upper"],
    # Whether each "state" is a discrete stage, such as a seed bank, or a continuous trait.
    "StateVariables": ["discrete"],
    # The name of each state, and its number of bins.
    "StateVectors": ["expression", "n_bins"],
    # The formula of each kernel, and the states that it leads from and to.
    "IpmKernels": ["kernel_id", "formula", "domain_start", "domain_end"],
    # The formula of each vital rate, and the kernels that use it.
    "VitalRateExpr": ["formula", "kernel_id"],
    # The coefficients.
    "ParameterValues": ["parameter_name", "parameter_value"],
    # What is drawn at random each year.
    "EnvironmentalVariables": ["vr_expr_name", "env_range", "env_function", "model_type"],
    # The years, sites or treatments that have coefficients of their own.
    "ParSetIndices": ["vr_expr_name", "range", "drop_levels"],
    # The results that the paper reports.
    "TestTargets": ["target_name", "target_value"],
}
# R's ways of writing an empty cell.
_EMPTY_CELLS = ("NA", "NULL")
# A plain decimal number. Python's `float` would also accept "nan", "inf" and 1e999.
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
# An error quotes this many characters of a cell.
_QUOTED_OF_CELL = 30
# Every real table is far smaller. The limit stops a wrong address from filling the memory.
_MAX_BYTES = 50_000_000
# A download's folder is named by this many digits of a hash of its address. That is short enough
# to read, and long enough that two addresses will not share a folder.
_HASH_DIGITS = 12


# Reading


def read_tables(folder: Path) -> dict[str, Tables]:
    """Return the rows of every model that is listed in the table Metadata, by the model's id."""
    models: dict[str, Tables] = {}
    for table, columns in _REQUIRED_COLUMNS.items():
        for row in _read_table(folder / f"{table}.txt", ["ipm_id", *columns]):
            model_id = row["ipm_id"]
            if model_id not in models:
                models[model_id] = {name: [] for name in _REQUIRED_COLUMNS}
            models[model_id][table].append(row)

    models.pop("", None)  # rows that name no model
    return {model_id: tables for model_id, tables in models.items() if tables["Metadata"]}


def _read_table(path: Path, required_columns: list[str]) -> list[Row]:
    try:
        # "utf-8-sig" skips the byte-order mark that a spreadsheet may put at the start of a file.
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, delimiter="\t", restval="")
            header = reader.fieldnames or []
            rows = list(reader)
    except (OSError, UnicodeError, csv.Error) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(
            f"Cannot read {path}: {reason}. Give the folder that holds PADRINO's tables, or the "
            "address to download them from."
        ) from None

    missing = [column for column in required_columns if column not in header]
    if missing:
        raise DataError(f"{path.name} is no table of PADRINO's: it lacks {listed(missing)}.")
    return [_tidy_row(row) for row in rows]


def _tidy_row(row: Row) -> Row:
    """Strip each cell, make the empty ones "", and drop any that have no column heading."""
    tidy = {}
    for column, cell in row.items():
        if column:
            tidy[column] = "" if cell in _EMPTY_CELLS else cell.strip()
    return tidy


def as_number(cell: str, description: str) -> float:
    """Return the number in a cell. If there is none, the error names it by its `description`."""
    if not _DECIMAL.fullmatch(cell):
        raise ModelError(f"Its {description} {cell[:_QUOTED_OF_CELL]!r} is not a number.")
    return float(cell)


# Downloading


def download_once(address: str, cache: Path, timeout: float) -> Path:
    """Return the folder in `cache` with the tables from an address. Download them if it is absent.

    The tables arrive in a temporary folder, which is renamed only when all are whole and readable.
    So a failed download leaves nothing that could be mistaken for the database.
    """
    address = address.rstrip("/")
    folder = cache / hashlib.sha256(address.encode()).hexdigest()[:_HASH_DIGITS]
    if folder.is_dir():
        return folder

    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as temporary:
            unchecked = Path(temporary, "tables")
            unchecked.mkdir()
            for table in progress(
                _REQUIRED_COLUMNS, "Downloading PADRINO", total=len(_REQUIRED_COLUMNS)
            ):
                content = _download_file(f"{address}/{table}.txt", timeout)
                (unchecked / f"{table}.txt").write_bytes(content)
            read_tables(unchecked)  # raises an error if, say, the server sent a web page
            if not folder.is_dir():  # another notebook may have made it meanwhile
                os.replace(unchecked, folder)
    except OSError as error:
        raise DataError(
            f"Cannot keep the tables in {cache}: {error}. Give another cache=."
        ) from None
    return folder


def _download_file(address: str, timeout: float) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=timeout) as response:
            content = response.read(_MAX_BYTES + 1)  # the extra byte shows if there is too much
            stated_length = response.headers["Content-Length"]
        if len(content) > _MAX_BYTES or (stated_length and int(stated_length) != len(content)):
            raise OSError("the file was cut short, or is far too large")
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise DataError(
            f"Could not download {address} ({reason}), and nothing was kept. Check that you are "
            "online and try again; or save PADRINO's tables in a folder yourself, and give that."
        ) from None
    return content

"""PADRINO's tables, from a folder or downloaded once, as rows grouped by model."""

import csv
import hashlib
import http.client
import os
import tempfile
import urllib.request
from collections import defaultdict
from pathlib import Path

from ipmwidgets.errors import DataError
from ipmwidgets.support.progress import progress
from ipmwidgets.support.wording import listed

Row = dict[str, str]
Tables = dict[str, list[Row]]
ADDRESS = "https://raw.githubusercontent.com/padrinoDB/Padrino/main/padrino-database/clean"
_MOST_BYTES = 50_000_000
_COLUMNS = {
    "Metadata": "species_accepted apa_citation",
    "ContinuousDomains": "state_variable lower upper",
    "StateVariables": "discrete",
    "StateVectors": "expression n_bins",
    "IpmKernels": "kernel_id formula domain_start domain_end",
    "VitalRateExpr": "formula kernel_id",
    "ParameterValues": "parameter_name parameter_value",
    "EnvironmentalVariables": "vr_expr_name env_range env_function model_type",
    "ParSetIndices": "vr_expr_name range drop_levels",
    "TestTargets": "target_name target_value",
}


def read_tables(folder: Path) -> dict[str, Tables]:
    """For each model in the metadata, its rows of each table. NA becomes an empty text."""
    models: dict[str, Tables] = defaultdict(lambda: {name: [] for name in _COLUMNS})
    for name, columns in _COLUMNS.items():
        path = folder / f"{name}.txt"
        try:
            with open(path, encoding="utf-8-sig", newline="") as file:
                reader = csv.DictReader(file, delimiter="\t", restval="")
                header, rows = reader.fieldnames or [], list(reader)
        except (OSError, UnicodeError, csv.Error) as error:
            raise DataError(
                f"Cannot read {path}: {getattr(error, 'strerror', error)}. Give the folder that "
                "holds PADRINO's tables, or the address to download them from."
            ) from None
        if missing := [column for column in ("ipm_id", *columns.split()) if column not in header]:
            raise DataError(f"{path.name} is no table of PADRINO's: it lacks {listed(missing)}.")
        for row in rows:
            tidy = {k: "" if v in ("NA", "NULL") else v.strip() for k, v in row.items() if k}
            models[tidy["ipm_id"]][name].append(tidy)
    return {name: tables for name, tables in models.items() if name and tables["Metadata"]}


def downloaded(address: str, cache: Path, timeout: float) -> Path:
    """The folder of an address's tables. It appears only once all are whole and readable."""
    folder = cache / hashlib.sha256(address.rstrip("/").encode()).hexdigest()[:12]
    if folder.is_dir():
        return folder
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            (fresh := Path(scratch, "tables")).mkdir()
            for name in progress(_COLUMNS, "Downloading PADRINO", len(_COLUMNS)):
                content = _fetched(f"{address.rstrip('/')}/{name}.txt", timeout)
                (fresh / f"{name}.txt").write_bytes(content)
            read_tables(fresh)
            if not folder.is_dir():  # as another notebook may have made it meanwhile
                os.replace(fresh, folder)
    except OSError as error:
        raise DataError(
            f"Cannot keep the tables in {cache}: {error}. Give another cache=."
        ) from None
    return folder


def _fetched(address: str, timeout: float) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=timeout) as response:
            content, promised = response.read(_MOST_BYTES + 1), response.headers["Content-Length"]
        if len(content) > _MOST_BYTES or (promised and int(promised) != len(content)):
            raise OSError("the file was cut short, or is far too large")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DataError(
            f"Could not download {address} ({getattr(error, 'reason', error)}), and nothing was "
            "kept. Check that you are online and try again; or save PADRINO's tables in a folder "
            "yourself, and give that."
        ) from None
    return content

"""The covariates that belong to a year or a site, such as that year's rain.

A *level* is one value of a column that names a group: one year, or one site. A model for a named
level has that level's own value of each covariate that differs among the levels. A covariate that
differs mostly among individuals, such as the depth of soil, keeps its one default.
"""

from collections.abc import Hashable, Mapping

import pandas as pd

from ipmwidgets.fitting.variables import CensusVariables, typical_value

# A number belongs to the levels if they explain this share of its variance, beyond chance.
_SHARE_EXPLAINED = 0.1
# A category belongs to them if this share of rows have their level's commonest. So a year with a
# fire is a year with a fire, although a few plants escaped it.
_SHARE_ALIKE = 0.8


class LevelValues:
    """Finds the covariates' values at some levels, and remembers them."""

    def __init__(self, data: pd.DataFrame, variables: CensusVariables) -> None:
        self._data = data
        self._variables = variables
        self._tables: dict[tuple[str, ...], dict[str, dict[Hashable, Hashable]]] = {}

    def at(self, levels: Mapping[str, Hashable]) -> dict[str, Hashable | None]:
        """Return each covariate that belongs to these columns' levels, or None if it is blank."""
        columns = tuple(levels)
        if columns not in self._tables:
            self._tables[columns] = self._tabulate(list(columns))
        key = tuple(levels.values())
        return {name: by_level.get(key) for name, by_level in self._tables[columns].items()}

    def _tabulate(self, columns: list[str]) -> dict[str, dict[Hashable, Hashable]]:
        residents = self._data[self._data["size"].notna()]
        table = {}
        for name, default in self._variables.covariates.items():
            if name in columns:
                continue
            rows = residents if residents[name].notna().any() else self._data  # recruits alone
            rows = rows.dropna(subset=[name, *columns])
            is_category = default is None or name in self._variables.categorical
            groups = rows.groupby(columns)[name]
            by_level = {key: typical_value(values, is_category) for key, values in groups}
            if len(set(by_level.values())) < 2:
                continue

            # Compare each row's value with the typical value of its own level.
            typical_values = pd.Series(list(by_level.values())).to_numpy()
            level_of_row = groups.ngroup().to_numpy()
            expected = typical_values[level_of_row]
            if is_category:
                share_alike = (rows[name] == expected).mean()
                belongs = share_alike >= _SHARE_ALIKE
            else:
                # This is the adjusted R² of a one-way analysis of variance.
                residuals = rows[name] - expected
                degrees_of_freedom = max(len(rows) - len(by_level), 1)
                variance_within_levels = (residuals**2).sum() / degrees_of_freedom
                share_explained = 1 - variance_within_levels / rows[name].var()
                belongs = share_explained > _SHARE_EXPLAINED
            if belongs:
                table[name] = by_level
        return table

"""The covariates of a recruit that is known only from its first record.

That record was made at the end of the interval in which the recruit was born. So its rain, say, is
that of the interval after. Any covariate that everyone shares in a year, or in a year and a place,
must be taken instead from the records of the year before.
"""

import numpy as np
import pandas as pd

from ipmwidgets.census.names import ROLES
from ipmwidgets.census.working_columns import is_working_column

# With fewer rows than this to a place and year, a covariate could be the same for all by chance.
_FEWEST_ROWS_PER_GROUP = 2


def weather_of(data: pd.DataFrame, years: np.ndarray) -> dict[str, np.ndarray]:
    """Return each shared covariate, with the value that it had at each row's place in `years`."""
    covariates = [name for name in data if name not in ROLES and not is_working_column(name)]
    data = data.reset_index(drop=True)
    by_individual = data.groupby("individual", sort=False)
    # A covariate that never changes for an individual, such as its plot, may name a place.
    places = [name for name in covariates if by_individual[name].nunique().max() <= 1]
    changing = [name for name in covariates if name not in places]

    weather: dict[str, np.ndarray] = {}
    groupings = [["year"]] + [["year", place] for place in places]
    for keys in groupings:
        groups = data.groupby(keys, sort=False)
        if groups.ngroups * _FEWEST_ROWS_PER_GROUP > len(data):
            continue
        for name in changing:
            if name not in weather and groups[name].nunique(dropna=False).max() == 1:
                # Everyone in a group has the same value, so look it up for the years wanted.
                value_of_group = groups[name].first().reset_index()
                wanted = data[keys].assign(year=years)
                found = wanted.merge(value_of_group, how="left", on=keys)
                weather[name] = found[name].to_numpy()
    return weather

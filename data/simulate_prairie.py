"""Simulate fifteen years in the life of an invented prairie forb, with a record of the rain.

Run ``python data/simulate_prairie.py`` to write prairie-simulated.csv again.
Size is ln(rosette diameter in cm), and rain is that of the growing season, in mm.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

SEED = 3
YEARS = range(2008, 2023)
PLANTS = 300
MEAN_RAIN = 400
SD_OF_RAIN = 90
# Seedlings establish only in a pulse, which needs bare ground and so does not follow the rain.
CHANCE_OF_PULSE = 0.3
ESTABLISHMENT_IN_PULSE = 0.16


def one_year(size: np.ndarray, rain: float, rng: np.random.Generator) -> pd.DataFrame:
    """Return a row for each plant, and for each seedling at the next census."""
    other_weather = rng.normal(0, 0.25)
    logit = -0.2 + 1.0 * size + 0.009 * (rain - MEAN_RAIN) + other_weather
    survived = rng.random(len(size)) < expit(logit)
    grown = rng.normal(0.75 + 0.7 * size, 0.3)
    heads = rng.poisson(np.exp(-0.9 + 1.0 * size))
    plants = {
        "size": size,
        "heads": heads,
        "survived": survived.astype(int),
        "size_next": np.where(survived, grown, np.nan),
    }
    tables = [pd.DataFrame(plants)]
    if rng.random() < CHANCE_OF_PULSE:
        seedlings = rng.poisson(ESTABLISHMENT_IN_PULSE * rng.lognormal(0, 0.3) * heads.sum())
        tables.append(pd.DataFrame({"size_next": rng.normal(1.0, 0.3, seedlings)}))
    return pd.concat(tables, ignore_index=True)


def simulate(seed: int = SEED) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    size = rng.normal(2.2, 0.5, PLANTS)
    tags = np.arange(1, PLANTS + 1)
    last_tag = PLANTS
    tables = []
    for year in YEARS:
        rain = round(rng.normal(MEAN_RAIN, SD_OF_RAIN))
        table = one_year(size, rain, rng).round(2)
        new_tags = last_tag + 1 + np.arange(len(table) - len(tags))
        last_tag += len(new_tags)
        table = table.assign(tag=np.r_[tags, new_tags], year=year, rain=rain)
        tables.append(table)
        alive = table.dropna(subset="size_next")
        size = alive["size_next"].to_numpy()
        tags = alive["tag"].to_numpy()

    columns = ["tag", "year", "rain", "size", "heads", "survived", "size_next"]
    census = pd.concat(tables, ignore_index=True)[columns]
    return census.astype({"heads": "Int64", "survived": "Int64"})


if __name__ == "__main__":
    path = Path(__file__).with_name("prairie-simulated.csv")
    simulate().to_csv(path, index=False, lineterminator="\n")

"""Simulate the census of an invented meadow herb, and record it as untidily as a real one.

Run ``python data/simulate_meadow.py`` to write meadow-simulated.csv again.
Size is ln(height in cm).
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

SEED = 5
YEARS = range(2016, 2024)
PLOTS = "ABCDE"
GRAZED, OVERLOOKED = 0.1, 0.2
YEAR_SD, ESTABLISHMENT = 0.6, 0.16


def one_year(size: np.ndarray, luck: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Each plant's flower heads, survival and next size, and the sizes of all their seedlings."""
    mean = np.exp(-5 + 2 * size)
    heads = rng.negative_binomial(1.5, 1.5 / (1.5 + mean))
    survived = rng.random(len(size)) < expit(-1.2 + 1.2 * size + luck)
    grown = np.clip(0.9 + 0.68 * size + 0.18 * rng.standard_t(4, len(size)), -1, 4.5)
    return heads, survived, grown, rng.normal(1.2, 0.3, rng.poisson(ESTABLISHMENT * heads.sum()))


def one_plot(luck: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    size = np.full(80, 2.5)
    for _ in range(15):  # so that the sizes settle before the study begins
        _, survived, grown, seedlings = one_year(size, 0.0, rng)
        size = rng.choice(np.r_[grown[survived], seedlings], 80)
    tag = np.arange(1, len(size) + 1)
    known = rng.random(len(size)) > OVERLOOKED
    measured, last_tag, sheets = known, tag[-1], []
    for year, this_luck in zip(YEARS, luck, strict=True):
        heads, survived, grown, seedlings = one_year(size, this_luck, rng)
        # Grazing takes the stem after the seeds are shed, and does the plant no harm.
        seen = survived & (rng.random(len(size)) > GRAZED) & (known | (rng.random(len(size)) < 0.4))
        new_tags = last_tag + 1 + np.arange(len(seedlings))
        old = {
            "tag": tag,
            "height": np.where(measured, np.exp(size), np.nan),
            "heads": np.where(measured & (heads > 0), heads, np.nan),
            "height_next": np.where(seen, np.exp(grown), np.nan),
            "status": np.select([seen, survived], ["seen", "grazed"], "dead"),
        }
        born = {
            "tag": new_tags,
            "height_next": np.exp(seedlings),
            "status": "seen",
            "seedling": "y",
        }
        sheets += [
            each.assign(year=year) for each in (pd.DataFrame(old)[known | seen], pd.DataFrame(born))
        ]
        last_tag += len(seedlings)
        size, tag = np.r_[grown[survived], seedlings], np.r_[tag[survived], new_tags]
        known, measured = (
            np.r_[x[survived], np.ones(len(seedlings), bool)] for x in (known | seen, seen)
        )
    return pd.concat(sheets)


def simulate(seed: int = SEED) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    luck = rng.normal(0, YEAR_SD, len(YEARS))
    table = pd.concat([one_plot(luck, rng).assign(plot=plot) for plot in PLOTS], ignore_index=True)
    # Nobody went to plot E for the last census.
    missed = (table["plot"] == "E") & (table["year"] == YEARS[-1])
    table.loc[missed, ["height_next", "status"]] = np.nan
    table = table[~missed | table["height"].notna()]
    # Twice, a dead plant's stalk was measured.
    stalks = table[(table["status"] == "dead") & (table["height"] > 10)].index[[3, 20]]
    table.loc[stalks, "height_next"] = table.loc[stalks, "height"]
    columns = ["plot", "tag", "year", "height", "heads", "height_next", "status", "seedling"]
    return table[columns].round(1).astype({"heads": "Int64"}).reset_index(drop=True)


if __name__ == "__main__":
    path = Path(__file__).with_name("meadow-simulated.csv")
    simulate().to_csv(path, index=False, lineterminator="\n")

"""How the time and memory of reading and fitting a census grow with its length."""

import runpy
import tempfile
import time
import tracemalloc
from pathlib import Path

import pandas as pd

import ipmwidgets as ipm

SCRIPT = Path(__file__).parents[1] / "data" / "simulate_monkshood.py"


def read_and_fit(path: Path) -> float:
    census = ipm.read_census(path, meant="recruits")
    return ipm.fit(census, growth_variance="size").model().growth_rate


def measure(path: Path, repeats: int) -> dict[str, float]:
    """Take the best of several times, and then trace memory apart, since tracing is slow."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        growth_rate = read_and_fit(path)
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    read_and_fit(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": min(seconds), "peak MB": peak / 1e6, "λ": growth_rate}


def run(repeats: int = 3) -> pd.DataFrame:
    """Return the seconds, peak memory and λ, from file to λ, by number of simulated rows."""
    simulate = runpy.run_path(str(SCRIPT))["simulate"]
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10_000, 100_000):
            path = Path(folder, f"{rows}.csv")
            simulate(rows).sample(rows, random_state=0).to_csv(path, index=False)
            results[rows] = measure(path, repeats)
    return pd.DataFrame(results).T.rename_axis("rows")


if __name__ == "__main__":
    table = run()
    print(table, (table.iloc[1] / table.iloc[0]).rename("ratio"), sep="\n")

"""Run each job beside its baseline, check that they agree, and print a table of the ratios."""

import time
import tracemalloc

import numpy as np

from benchmarks import census, eigen, slider, workbench, years
from ipmwidgets.species import platte_thistle
from ipmwidgets.support import progress

EIGEN_JOBS = [
    ("Platte thistle, 500 bins", eigen.thistle, eigen.thistle_baseline, [500], 15),
    ("Onopordum, 50 × 8 × 40", eigen.onopordum, eigen.onopordum_baseline, [50, 40], 10),
    ("Onopordum, 200 × 8 × 100", eigen.onopordum, eigen.onopordum_baseline, [200, 100], 50),
    ("Size × quality, 80 × 50", eigen.size_quality, eigen.size_quality_baseline, [80, 50], 20),
]


def timed(job, mesh):
    """The median time of at least five runs and two seconds, and the answer."""
    times = []
    while len(times) < 5 or sum(times) < 2:
        start = time.perf_counter()
        answer = job(*mesh)
        times.append(time.perf_counter() - start)
    return np.median(times), answer


def row(job, ours, baseline, ratio, goal, met):
    print(f"| {job} | {ours} | {baseline} | {ratio} | {goal}: {'met' if met else 'MISSED'} |")


def speed_row(job, ours, baseline, goal):
    times = (f"{1000 * seconds:,.1f} ms" for seconds in (ours, baseline))
    row(job, *times, f"{baseline / ours:.1f} times faster", goal, baseline / ours >= goal)


def cost_row(job, ours, baseline, goal):
    times = (f"{1000 * seconds:,.0f} ms" for seconds in (ours, baseline))
    row(job, *times, f"{ours / baseline:.1f} times", f"at most {goal}", ours / baseline <= goal)


def main():
    progress.PATIENCE = np.inf  # a progress bar would land in the middle of the table
    print("| Job | ipmwidgets | Baseline | Ratio | Goal |\n| --- | --- | --- | --- | --- |")
    for name, job, plain, mesh, goal in EIGEN_JOBS:
        (ours, answer), (baseline, wanted) = timed(job, mesh), timed(plain, mesh)
        for found, right in zip(answer, wanted, strict=True):
            np.testing.assert_allclose(
                found, right, rtol=0, atol=1e-8 * np.max(right), err_msg=name
            )
        speed_row(name, ours, baseline, goal)
    tracemalloc.start()
    eigen.onopordum(200, 100)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row("Onopordum, 200 × 8 × 100: memory", f"{peak:.0f} MB", "", "", "100 MB", peak < 100)

    (ours, answer), (baseline, wanted) = (
        timed(years.drawn, [platte_thistle]),
        timed(years.by_hand, []),
    )
    np.testing.assert_allclose(answer, wanted)
    cost_row("2,000 drawn years", ours, baseline, 4)
    (ours, answer), (baseline, _) = (
        timed(years.drawn, [years.as_in_the_chapters]),
        timed(years.own_functions, []),
    )
    np.testing.assert_allclose(answer, wanted)
    cost_row("The same, written with `norm`", ours, baseline, 1.5)
    (ours, answer), (baseline, wanted) = (timed(years.equilibrium, [count]) for count in (2, 1))
    np.testing.assert_allclose([answer, wanted], 1)
    cost_row("Equilibrium with two densities", ours, baseline, 10)

    (ours, shown), (baseline, wanted) = slider.run().values()
    np.testing.assert_equal(shown, wanted)
    speed_row("Slider to picture", ours, baseline, 10)

    for start in "platte_thistle", "monkshood":
        ours, shown, wanted = workbench.run(start)
        np.testing.assert_equal(shown, wanted)
        job = f"Workbench, {start.replace('_', ' ').capitalize()}, 100 bins"
        row(job, f"{1000 * ours:.1f} ms", "", "", "16.7 ms", ours < 1 / 60)

    small, large = (results for _, results in census.run().iterrows())
    np.testing.assert_allclose(large["λ"], small["λ"], atol=0.015)  # two samples of one population
    for name, key, unit in ("time", "seconds", "s"), ("memory", "peak MB", "MB"):
        sizes, ratio = (
            (f"{each[key]:.3g} {unit}" for each in (large, small)),
            large[key] / small[key],
        )
        row(
            f"Census of 100,000 rows: {name}",
            *sizes,
            f"{ratio:.1f} times",
            "at most 12",
            ratio <= 12,
        )


main()

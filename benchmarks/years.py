"""Years drawn afresh, and equilibria with two densities."""

import numpy as np
from scipy.special import expit
from scipy.stats import norm

import ipmwidgets as ipm

YEARS = 2000


def weather(rng):
    return {
        "establishment": 0.067 * np.exp(rng.normal(0, 0.5)),
        "growth_intercept": rng.normal(0.83, 0.1),
    }


def drawn(build):
    # A tenth more is run first, so this is 2,000 years in all.
    return ipm.VaryingYears(build, draw=weather).stochastic_growth_rate(1819, rng=0).value


def by_hand():
    rng, width = np.random.default_rng(0), (3.5 - np.log(0.5)) / 100
    x, state, logs = np.log(0.5) + width * (np.arange(100) + 0.5), np.full(100, 0.01), []

    def bell(mean, variance):
        return (
            width
            * np.exp(-((x[:, None] - mean) ** 2) / (2 * variance))
            / np.sqrt(2 * np.pi * variance)
        )

    for _ in range(YEARS):
        year = weather(rng)
        survives, flowers = expit(-0.62 + 0.85 * x), expit(-10.22 + 4.25 * x)
        seedlings = year["establishment"] * survives * flowers * np.exp(0.37 + 2.02 * x)
        kernel = survives * (1 - flowers) * bell(year["growth_intercept"] + 0.69 * x, 0.19)
        state = (kernel + seedlings * bell(0.75, 0.17)) @ state
        logs.append(np.log(state.sum()))
        state /= state.sum()
    return np.exp(np.mean(logs[-1819:]))


def transitions(establishment, growth_intercept):
    def survives(size):
        return expit(-0.62 + 0.85 * size)

    def flowers(size):
        return expit(-10.22 + 4.25 * size)

    growth = ipm.Survival(
        lambda size: survives(size) * (1 - flowers(size)),
        size=lambda size: norm(growth_intercept + 0.69 * size, 0.19**0.5),
    )
    seedlings = ipm.Reproduction(
        lambda size: establishment * survives(size) * flowers(size) * np.exp(0.37 + 2.02 * size),
        size=norm(0.75, 0.17**0.5),
    )
    return {"growth": growth, "seedlings": seedlings}


def as_in_the_chapters(establishment=0.067, growth_intercept=0.83):
    size = ipm.Continuous(np.log(0.5), 3.5)
    return ipm.IPM({"size": size}, transitions(establishment, growth_intercept))


def own_functions():
    """What the chapters' model costs before the library does anything with it."""
    rng, size = np.random.default_rng(0), ipm.Continuous(np.log(0.5), 3.5).points
    for _ in range(YEARS):
        growth, seedlings = transitions(**weather(rng)).values()
        growth.rate(size), growth.next_traits["size"](size), seedlings.rate(size)


def equilibrium(densities):
    """Cover lowers recruitment and, with two densities, the number of plants lowers survival."""

    def alone(size):
        return expit(-1.5 + 0.5 * size)

    def crowded(size, plants):
        return expit(-1.5 + 0.5 * size - plants / 5000)

    growth = ipm.Survival(
        crowded if densities == 2 else alone, size=lambda size: norm(2 + 0.7 * size, 0.8)
    )
    seedlings = ipm.Reproduction(
        lambda size, cover: 0.08 * size**2 * np.exp(-cover / 20_000), size=norm(2, 0.5)
    )
    model = ipm.IPM(
        {"size": ipm.Continuous(0, 12)},
        {"growth": growth, "seedlings": seedlings},
        densities={"cover": lambda size: size**2, "plants": 1},
    )
    found = model.equilibrium()
    return model.project(found.population, 1).totals[1] / found.total

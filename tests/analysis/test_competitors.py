"""Competitors with Allee effects and priority effects, against long projections made by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ipmwidgets as ipm


def community(fecundities, names, mixing=0.0):
    """Stages with a survival of 0.5. `fecundities` takes their counts, and gives one for each."""
    transitions = {}
    for number, name in enumerate(names):

        def births(number=number, **counts):
            return fecundities(np.array([counts[each] for each in names]))[number]

        transitions[f"{name} lives"] = ipm.Survival(0.5, source=name)
        transitions[f"{name} breeds"] = ipm.Reproduction(births, source=name)
        if mixing:
            other = names[number - 1]
            transitions[f"{name} mixes"] = ipm.Reproduction(mixing, source=name, target=other)
    densities = {name: {name: 1} for name in names}
    return ipm.IPM({}, transitions, stages={name: [] for name in names}, densities=densities)


def settled(fecundities, starts, mixing=0.0):
    """Project each start, a column, and return those that have come to rest."""
    counts = starts
    for _ in range(5000):
        earlier = counts
        counts = counts * (0.5 + fecundities(counts)) + mixing * np.roll(counts, -1, axis=0)
    return counts[:, np.abs(counts - earlier).max(axis=0) < 1e-10 * counts.sum(axis=0)]


def allee_and_plain(counts):
    a, b = counts
    return np.array([4 * a / (a + 40) / (1 + (a + 0.2 * b) / 60), 2 / (1 + (b + 0.5 * a) / 75)])


def test_a_competitor_that_must_start_common():
    found = community(allee_and_plain, "ab").equilibrium()
    assert_allclose(found.population, [363.84, 43.08], atol=0.005)
    assert found.stable
    assert_allclose([each.population for each in found.others if each.stable], [[0, 225]])


@pytest.mark.parametrize("mixing", [1e-6, 1e-3])
def test_competitors_between_which_a_few_pass(mixing):
    expected = settled(allee_and_plain, np.array([[400.0], [40.0]]), mixing)
    found = community(allee_and_plain, "ab", mixing).equilibrium()
    assert_allclose(found.population, expected[:, 0], rtol=1e-6)


def check_random_community(seed, size):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-1, 4)
    births = rng.uniform(1, 5, size)
    capacity = scale * rng.uniform(40, 120, size)
    allee = scale * rng.uniform(5, 50, size) * (rng.random(size) < 0.6)
    competition = rng.uniform(0, 1.3, (size, size))
    np.fill_diagonal(competition, 1)

    def fecundities(counts):
        mates = np.where(allee > 0, counts.T / (counts.T + allee + 1e-300), 1)
        return (births * mates / (1 + (competition @ counts).T / capacity)).T

    ends = settled(fecundities, scale * 10 ** rng.uniform(-1, 3.5, (size, 300)))
    found = community(fecundities, "abc"[:size]).equilibrium()
    stable = np.array([each.population for each in (found, *found.others) if each.stable])
    for end in ends.T[ends.sum(axis=0) > 1e-3 * scale]:
        assert np.abs(stable - end).max(axis=1).min() < 1e-3 * scale
        assert found.total > end.sum() - 1e-3 * scale


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_every_end_of_a_long_projection_is_found(seed, size):
    check_random_community(seed, size)

"""Simulated field records, and ways to read a census's warnings as a user would."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import ipmwidgets as ipm
from ipmwidgets.census.messages import SOME_COLUMN, message_of

ASSUMED = ["deaths", "recruits"]


def doubted(source, **options):
    """The census, and its warnings by topic."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        census = ipm.read_census(source, **options)
    by_topic = {}
    for each in caught:
        assert each.category is ipm.DataWarning
        message = message_of(each.message)
        topics = suggestions(message)["meant"]
        for topic in [topics] if isinstance(topics, str) else topics:
            if topic not in options.get("meant", ()):
                by_topic[topic] = message
    return census, by_topic


def suggestions(message):
    """The arguments that a message writes out, read from its text as Python."""
    found = {}
    for each in message.suggestions:
        if each.value != SOME_COLUMN:
            found = eval(f"dict({str(each).removeprefix('give ')})") | found
    return found


def advice(message):
    """The first argument that a message suggests."""
    if isinstance(message, Exception):
        message = message_of(message)
    return dict([list(suggestions(message).items())[-1]])


def settled(source, topic, **options):
    """Follow the advice of the warning on one topic, which must then be gone."""
    options |= advice(doubted(source, **options)[1][topic])
    assert topic not in options.get("meant", ())
    census, left = doubted(source, **options)
    assert topic not in left
    return census


def tally(census):
    return list(census.counts[["died", "survived", "recruits"]])


def histories(seed=0, plants=40, years=4):
    """Simulated lives in three plots, with a row for each plant and year, and their true tally."""
    rng, rows, truth = np.random.default_rng(seed), [], np.zeros(3, int)
    for plot in "north", "south", "west":
        alive = dict(enumerate(rng.normal(4, 1.2, plants).clip(0.5)))
        for year in range(2020, 2020 + years):
            rows += [(plot, f"{plot}{tag}", year, round(size, 2)) for tag, size in alive.items()]
            if year < 2019 + years:
                kept = {t: x for t, x in alive.items() if rng.random() < expit(0.3 + 0.4 * x)}
                born = {year * 100 + k: rng.uniform(0.5, 1.5) for k in range(rng.integers(4, 9))}
                truth += len(alive) - len(kept), len(kept), len(born)
                alive = {t: rng.normal(1.3 + 0.7 * x, 0.3) for t, x in kept.items()} | born
    return pd.DataFrame(rows, columns=["plot", "id", "year", "size"]), list(truth)

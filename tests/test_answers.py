"""Checking an answer in a notebook."""

import numpy as np
import pandas as pd
import pytest

import ipmwidgets as ipm
from ipmwidgets.publish.answers import make_key

# Keys are stored in students' notebooks, so these two must keep their meaning.
A_THIRD, SECOND_OF_THREE = "1MC4zMzMgMC4wMDU", "1YiBj"


@pytest.mark.parametrize(
    ("answer", "key", "verdict"),
    [
        *((x, A_THIRD, "Right.") for x in (1 / 3, 0.328, 0.338, "0.33", pd.Series([0.33]))),
        (0.32, A_THIRD, "Close."),
        (0.5, A_THIRD, "too high"),
        (0, A_THIRD, "too low"),
        (33.3, A_THIRD, "percentage"),
        (-0.333, A_THIRD, "sign"),
        *((x, A_THIRD, "one number") for x in ([1, 2], "a", np.nan, 1j, {}, len, 10**400)),
        *((x, SECOND_OF_THREE, "Right.") for x in ("b", " B ", "(b)")),
        ("c", SECOND_OF_THREE, "Not that one."),
        *((x, SECOND_OF_THREE, '"a" to "c"') for x in ("d", "", "ab", 1)),
        *((x, key, "Not answered") for x in (..., None) for key in (A_THIRD, SECOND_OF_THREE)),
    ],
    ids=lambda value: f"{value!r:.20}",
)
def test_verdicts(answer, key, verdict, capsys):
    ipm.check(answer, key)
    said = capsys.readouterr().out
    assert verdict in said and "333" not in said


def test_an_answer_is_right_just_within_its_tolerance(capsys):
    rng = np.random.default_rng(0)
    for _ in range(200):
        expected, within = round(rng.normal(0, 100), 3), round(rng.uniform(0.01, 2), 2)
        off = rng.uniform(-3, 3)
        ipm.check(expected + off * within, make_key(f"{expected:.3f}", f"{within:.2f}"))
        assert (capsys.readouterr().out == "Right.\n") == (abs(off) <= 1)


@pytest.mark.parametrize("key", ["", "1", "1é", "1////", "2YiBj", A_THIRD[:8], 0.33, None])
def test_a_damaged_key_is_an_error(key):
    with pytest.raises(ValueError, match="leave the key"):
        ipm.check(0.33, key)

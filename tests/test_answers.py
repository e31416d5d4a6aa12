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
        *(
            (x, A_THIRD, "Right.")
            for x in ("33.3%", "33 per cent", "p = 0.333", "1/3", "0,33 a year")
        ),
        *((x, "60 ± 2", "Right.") for x in ("60 seedlings", "N0 ≈ 61.", "60%", "6e1 per m²")),
        *((x, "60 ± 2", "one number") for x in ("60 or 70", "60 thousand", "60-70", "60/", "")),
        *((1.128, key, "Right.") for key in ("1.125 ± 0.004", "1.125+-.004", "1.125 +/- 0.3%")),
        (1.13, "1.125 ± 0.004", "Close."),
        (-2e-5, "−2.1e-5 ± 5%", "Right."),
        ("1,500", "1500 ± 1", "Right."),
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


@pytest.mark.parametrize(
    "key", ["", "1", "1é", "1////", "2YiBj", A_THIRD[:8], "0.33", "1 ± -1", 0.33, None]
)
def test_a_damaged_key_is_an_error(key):
    with pytest.raises(ValueError, match="leave the key"):
        ipm.check(0.33, key)


@pytest.mark.parametrize("answer", [..., None, 0.34, "a", [0.333, 1]])
def test_a_strict_check_passes_only_the_right_answer(answer):
    ipm.check(0.333, A_THIRD, strict=True)
    with pytest.raises(AssertionError):
        ipm.check(answer, A_THIRD, strict=True)

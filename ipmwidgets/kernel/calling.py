"""Calling a user's function in whichever way it can be called.

The traits come as arrays that broadcast together: sizes down one axis, and ages along another. That
suits a formula in NumPy. Other functions are tried in these ways, in order.

1. As the columns of a table, with a row for each individual. A fitted regression expects this.
2. The same, with two more individuals for company. statsmodels' `add_constant` adds no intercept to
   a column that is constant, as it is for one individual, or for several of one size.
3. One individual at a time, if it is a rate. This suits `if` and `math.exp`.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.distributions import Curve, Distribution, as_distribution
from ipmwidgets.support.hints import Numbers

Arguments = Mapping[str, Numbers]
Shape = tuple[int, ...]

# The words in which Python and NumPy complain that they got an array, and wanted one number.
WANTS_ONE_NUMBER = r"truth value|length-1|0-dimensional|size-1"


@np.errstate(all="ignore")  # NaN and infinity get a clearer message later
def call(
    function: Callable[..., object],
    arguments: Arguments,
    is_distribution: bool,
    on_mesh: Arguments,
) -> object:
    """Return a function's answer, in a shape that broadcasts with its arguments if it can be had.

    `on_mesh` has the arguments of its first call, from which any company is chosen.
    """
    failure = None
    try:
        answer = function(**arguments)
        if not _has_other_axes(answer, arguments):
            return answer
    except ModelError:
        raise
    except Exception as error:
        failure = error

    has_traits = any(np.ndim(value) > 0 for value in arguments.values())
    for company in ({}, on_mesh) if has_traits else ():
        try:
            return _call_on_table(function, arguments, is_distribution, company)
        except _DoesNotFit:
            break
        except Exception as error:
            if failure is not None and not company:
                failure = error  # nearer to the true fault than a complaint about axes
    if failure is None:
        return answer  # the caller will say what is wrong with its shape

    if is_distribution or not arguments or not isinstance(failure, TypeError | ValueError):
        raise failure
    try:
        return np.vectorize(function, otypes=[float])(**arguments)
    except Exception:
        if re.search(WANTS_ONE_NUMBER, str(failure)):
            raise
        raise failure from None


class _DoesNotFit(Exception):
    """An answer has neither one value for each row of the table, nor one for them all."""


def _has_other_axes(answer: object, arguments: Arguments) -> bool:
    """Say whether an answer is laid out otherwise than the arguments, as a plain column may be."""
    for value in answer, *arguments.values():
        if getattr(value, "ndim", 0) > 1:
            break
    else:
        return False  # the usual case, in which there is only one axis
    shape = _shape_of(answer)
    return math.prod(shape) > 1 and not broadcasts_to(shape, _shape_of_all(arguments))


def broadcasts_to(shape: Shape, full_shape: Shape) -> bool:
    """Unlike NumPy, require every axis: a missing one could be taken for the wrong trait."""
    if len(shape) != len(full_shape):
        return False
    return all(length in (1, full) for length, full in zip(shape, full_shape, strict=True))


def _shape_of_all(arguments: Arguments) -> Shape:
    return np.broadcast_shapes(*map(np.shape, arguments.values()))


def _shape_of(answer: Any) -> Shape:
    distribution = as_distribution(answer)
    if distribution is None:
        return np.shape(answer)
    if distribution.parameters:
        return np.broadcast_shapes(*map(np.shape, distribution.parameters))
    return np.shape(distribution.cdf(0.0))


def _call_on_table(
    function: Callable[..., object], arguments: Arguments, is_distribution: bool, company: Arguments
) -> object:
    shape = _shape_of_all(arguments)
    columns = dict(arguments)
    for name, value in arguments.items():
        if np.ndim(value) > 0:  # a density is one number, and stays so
            columns[name] = np.broadcast_to(value, shape).flatten()
            if company:
                columns[name] = np.append(columns[name], _two_middling(company[name]))
            row_count = np.size(columns[name])

    answer = function(**columns)
    if math.prod(_shape_of(answer)) != row_count:
        raise _DoesNotFit
    distribution = as_distribution(answer)
    if is_distribution and distribution is not None:
        return _reshaped(distribution, _shape_of(answer), shape)
    return np.asarray(answer).ravel()[: math.prod(shape)].reshape(shape)


def _two_middling(values: Numbers) -> np.ndarray:
    """Choose two different values. They are not the extremes, which would hide a `size.max()`."""
    distinct = np.unique(values)
    return distinct[[len(distinct) // 3, 2 * len(distinct) // 3]]


def _reshaped(by_row: Distribution, shape_of_rows: Shape, shape: Shape) -> Distribution:
    """Give the distributions of a table's rows the `shape` of the traits, without any company."""
    count = math.prod(shape)
    row_count = math.prod(shape_of_rows)

    def curve(function: Curve) -> Curve:
        def evaluate(y: Numbers) -> np.ndarray:
            # `y` may have an extra axis in front, as it does for the next bins of a table.
            whole_shape = np.broadcast_shapes(np.shape(y), shape)
            in_front = whole_shape[: len(whole_shape) - len(shape)]
            rows = np.zeros((*in_front, row_count))
            rows[..., :count] = np.broadcast_to(y, whole_shape).reshape(*in_front, count)
            answers = function(rows.reshape(*in_front, *shape_of_rows)).reshape(rows.shape)
            return answers[..., :count].reshape(whole_shape)

        return evaluate

    def moment(values: Numbers) -> np.ndarray:
        return np.broadcast_to(values, shape_of_rows).ravel()[:count].reshape(shape)

    return Distribution(
        pdf=curve(by_row.pdf),
        cdf=curve(by_row.cdf),
        sf=curve(by_row.sf),
        ppf=curve(by_row.ppf),
        support=lambda: (moment(by_row.support()[0]), moment(by_row.support()[1])),
        mean=lambda: moment(by_row.mean()),
        variance=lambda: moment(by_row.variance()),
        discrete=by_row.discrete,
    )

"""Fitting the vital rates of a census."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from ipmwidgets.census.cells import refuse
from ipmwidgets.census.records import Census, require_census
from ipmwidgets.errors import DataError, DataWarning, warn
from ipmwidgets.fitting.rates import (
    FAMILIES_OF,
    LINKS,
    Rate,
    TooFewRows,
    choose,
    fit_rate,
    parse,
    responses,
)
from ipmwidgets.fitting.recruitment import establishment_of, recruit_rows
from ipmwidgets.fitting.result import Fit
from ipmwidgets.support.wording import count


def fit(
    census: Census,
    *,
    survival: str = "size",
    growth: str = "size",
    growth_variance: str = "1",
    reproduction: str | None = None,
    offspring: str | None = None,
    recruit_size: str = "1",
    recruit_variance: str = "1",
    links: Mapping[str, str] | None = None,
    families: Mapping[str, str] | None = None,
    fatal: bool | None = None,
    survival_first: bool = False,
    recruits: ArrayLike | None = None,
    establishment: float | None = None,
) -> Fit:
    """Fit a regression for each vital rate of a census.

    Each rate takes the right-hand side of a formula, such as ``"size + I(size**2)"``,
    ``"bs(size, df=4)"``, ``"size + C(year)"`` or ``"1"`` for a constant. Formulas are Python
    code, so use only those that you trust. A column ``age`` becomes a trait of the model, and
    other covariates become its parameters. ``"size + (1 | year)"`` adds a random intercept by any
    column.

    Parameters
    ----------
    survival
        Logistic. Add ``"+ (1 | individual)"`` for a random intercept, which gives the model the
        trait ``quality``.
    growth, growth_variance
        The mean and variance of a survivor's next size.
    reproduction
        Logistic, on ``"size"`` by default, if the census says who reproduced.
    offspring
        Counts, on ``"size"`` by default, if the census has counts: among those that reproduced,
        or among all if it does not say who did.
    recruit_size, recruit_variance
        The mean and variance of a recruit's size. They may use ``parent_size``.
    links
        ``"identity"`` in place of ``"log"`` for ``offspring`` or a variance, to make it a straight
        line, as in ``{"growth_variance": "identity"}``.
    families
        ``"negative_binomial"`` in place of ``"poisson"`` for ``offspring``, and ``"t"`` or
        ``"skew_normal"`` in place of ``"normal"`` for ``growth`` or ``recruit_size``.
    fatal
        Those that reproduce die. If this is not given they do not, and there is a warning if the
        census suggests otherwise.
    survival_first
        An individual must survive in order to reproduce. By default reproduction comes first.
    recruits
        Sizes of recruits from elsewhere, on the census's scale, in place of any that it has.
    establishment
        The recruits for each of the offspring counted. By default, all the recruits over all the
        offspring.

    Returns
    -------
    Fit
        With `coefficients`, `plot`, `compare`, and `model`, the model function.

    Raises
    ------
    DataError
        If the census cannot support a regression, with the reason.

    Examples
    --------
    >>> census = ipm.read_census(ipm.data_file("monkshood-simulated.csv"))
    >>> model = ipm.fit(census, growth="size + I(size**2)").model()
    """
    require_census(census)
    data = census.data
    texts = {
        "survival": survival,
        "growth": growth,
        "growth_variance": growth_variance,
        "recruit_size": recruit_size,
        "recruit_variance": recruit_variance,
    }
    optional = {"reproduction": ("reproduced", reproduction), "offspring": ("offspring", offspring)}
    for rate, (role, text) in optional.items():
        if role in data:
            texts[rate] = "size" if text is None else text
        elif text is not None or (fatal and rate == "reproduction"):
            raise DataError(
                f"The census has no column for {role}, so {rate} cannot be fitted. "
                f'Read it with {role}="...".'
            )
    formulas = {rate: parse(rate, text, data) for rate, text in texts.items()}
    links = choose("links", links or {}, {rate: LINKS[rate] for rate in formulas})
    families = choose(
        "families", families or {}, {r: f for r, f in FAMILIES_OF.items() if r in formulas}
    )
    _check_life_cycle(census, fatal, survival_first)
    life_cycle, born = (bool(fatal), survival_first), recruit_rows(census, recruits)

    rates: dict[str, Rate] = {}
    lacking = ""
    for rate, observed in responses(data, *life_cycle).items():
        if rate != "recruit_size":
            rates |= fit_rate(rate, formulas, links, families[rate], data, *observed)
    try:
        observed = responses(born, *life_cycle)[rate := "recruit_size"]
        rates |= fit_rate(rate, formulas, links, families[rate], born, *observed)
    except TooFewRows:
        if len(born) >= 3:
            raise
        lacking = (
            f"There is no whole model, because the census has {count(len(born), 'recruit')}, and "
            "their sizes need at least 3. Give sizes from elsewhere with recruits=[...], and with "
            "establishment=0.01 or the like if they are only a sample. Or use the other rates in a "
            "model of your own."
        )
    elsewhere = recruits is not None
    found = establishment_of(census, rates, life_cycle, len(born), elsewhere, establishment)
    return Fit(census, rates, life_cycle, found, lacking)


def _check_life_cycle(census: Census, fatal: bool | None, survival_first: bool) -> None:
    data = census.data
    role = "reproduced" if "reproduced" in data else "offspring"
    if role not in data:
        return
    column = data[role].rename(census.columns[role])
    fates = data["survived"][data["size"].notna()]
    bred, others = (
        fates[((column > 0) == each)[data["size"].notna()].to_numpy()].dropna()
        for each in (True, False)
    )
    chance = (1 - others.mean()) ** len(bred)
    if fatal is None and not bred.any() and chance < 0.01 and not census._resampled:
        warn(
            f"All {len(bred):,} individuals that reproduced then died, but the model would let "
            "them live on. If reproduction kills, give fatal=True, and survival_first=True if they "
            "must survive until then. If it does not, give fatal=False.",
            DataWarning,
        )
    if fatal:
        refuse(
            (column > 0) & ((data["survived"] == 1) | data["size_next"].notna()),
            column,
            "the individual reproduced and was alive at the next census, but fatal=True says that "
            "reproduction kills. Record it as dead, or fit without fatal=True.",
        )
    elif survival_first:
        refuse(
            (column > 0) & (data["survived"] == 0),
            column,
            "the individual reproduced and died, but survival_first=True says that only survivors "
            "reproduce. Correct the row, or fit without survival_first=True.",
        )

"""`fit`: check the user's choices against the census, and fit each vital rate in turn."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from ipmwidgets.census.messages import Message, Suggestion
from ipmwidgets.census.records import Census, require_census
from ipmwidgets.errors import DataError
from ipmwidgets.fitting.estimation import TooFewRows, fit_rate
from ipmwidgets.fitting.fitted_rate import FittedRate
from ipmwidgets.fitting.formulas import parse
from ipmwidgets.fitting.internals import FitInternals
from ipmwidgets.fitting.parents import settle_fates_of_parents
from ipmwidgets.fitting.recruitment import establishment_of, recruit_rows
from ipmwidgets.fitting.result import Fit
from ipmwidgets.fitting.vital_rates import FAMILIES_OF, LINKS_OF, Breeding, choose, observations
from ipmwidgets.support.wording import count

# Fitting the sizes of recruits takes one recruit for the mean, one for the variance, and one more.
_FEWEST_RECRUITS = 3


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
    establishment: float | str | None = None,
) -> Fit:
    """Fit a regression for each vital rate of a census.

    Each rate takes the right-hand side of a formula, such as ``"size + I(size**2)"``,
    ``"bs(size, df=4)"``, ``"size + C(year)"`` or ``"1"`` for a constant. Formulas are Python
    code, so use only those that you trust. A column ``age`` becomes a trait of the model, and
    other covariates become its parameters. ``"size + (1 | year)"`` adds a random intercept by any
    column.

    Parameters
    ----------
    census
        The result of `read_census`.
    survival
        The formula for the probability of survival, in a logistic regression. Add
        ``"+ (1 | individual)"`` for a random intercept, which gives the model the trait
        ``quality``: an individual's lasting effect on its own survival, in standard deviations.
    growth, growth_variance
        The formulas for the mean and the variance of a survivor's next size.
    reproduction
        The formula for the probability of reproducing, in a logistic regression. It is fitted if
        the census says who reproduced, and is ``"size"`` by default.
    offspring
        The formula for the number of offspring. It is fitted if the census has counts, and is
        ``"size"`` by default. It applies to the individuals that reproduced, or to all of them if
        the census does not say who did.
    recruit_size, recruit_variance
        The formulas for the mean and the variance of a recruit's size. They may use
        ``parent_size``.
    links
        ``"identity"`` in place of ``"log"`` for ``offspring`` or a variance, to make it a straight
        line, as in ``{"growth_variance": "identity"}``.
    families
        ``"negative_binomial"`` in place of ``"poisson"`` for ``offspring``, and ``"t"`` or
        ``"skew_normal"`` in place of ``"normal"`` for ``growth`` or ``recruit_size``.
    fatal
        Whether an individual dies when it reproduces. By default it does not, and there is a
        warning if the census suggests otherwise. If up to a quarter of the parents were alive at
        the next census, they are treated as if they had died, with a warning.
    survival_first
        Whether an individual must survive the interval in order to reproduce. By default
        reproduction comes first.
    recruits
        Sizes of recruits from elsewhere, on the census's scale, in place of any that it has.
    establishment
        The number of recruits that come of each offspring counted, such as each seed. By default
        it is the total of recruits divided by the total of offspring. Give the name of a column,
        such as "year", for each of its levels to have an establishment of its own.

    Returns
    -------
    Fit
        It has the `coefficients`, `plot` and `compare` to judge them, and `model` to build the IPM.

    Raises
    ------
    DataError
        If the census cannot support a regression, with the reason.
    ModelError
        If a formula, a link or a family is not valid.

    Examples
    --------
    This census is simulated.

    >>> path = ipm.data_file("monkshood-simulated.csv")
    >>> census = ipm.read_census(path, meant="recruits")
    >>> fit = ipm.fit(census, growth_variance="size")
    >>> round(fit.model().growth_rate, 3)
    0.992
    """
    require_census(census)
    fitted_census, remarks = settle_fates_of_parents(census, fatal, survival_first)
    data = fitted_census.data
    texts = {
        "survival": survival,
        "growth": growth,
        "growth_variance": growth_variance,
        "recruit_size": recruit_size,
        "recruit_variance": recruit_variance,
    }
    texts |= _breeding_formulas(fitted_census, reproduction, offspring, fatal)
    formulas = {rate: parse(rate, text, data) for rate, text in texts.items()}
    # `choose` checks the user's links and families, and gives every other rate its default.
    link_choices = {rate: LINKS_OF[rate] for rate in formulas}
    links = choose("links", given=links or {}, choices=link_choices)
    family_choices = {rate: names for rate, names in FAMILIES_OF.items() if rate in formulas}
    families = choose("families", given=families or {}, choices=family_choices)

    breeding = Breeding(fatal=bool(fatal), survival_first=survival_first)
    recruit_data = recruit_rows(census, recruits)

    rates: dict[str, FittedRate] = {}
    for rate, observed in observations(data, breeding).items():
        if rate != "recruit_size":
            rates |= fit_rate(rate, formulas, links, families[rate], data, observed)

    # Recruits come last, from a table of their own. With too few recruits the other rates are
    # still returned, but they cannot be made into an IPM.
    why_no_model = None
    observed = observations(recruit_data, breeding)["recruit_size"]
    try:
        family = families["recruit_size"]
        rates |= fit_rate("recruit_size", formulas, links, family, recruit_data, observed)
    except TooFewRows:
        if len(recruit_data) >= _FEWEST_RECRUITS:
            raise  # a simpler formula would do
        why_no_model = _too_few_recruits(len(recruit_data))

    settled_establishment = establishment_of(
        fitted_census,
        rates,
        breeding,
        recruit_count=len(recruit_data),
        from_elsewhere=recruits is not None,
        given=establishment,
    )
    return Fit(
        census,
        FitInternals(fitted_census, rates, breeding, settled_establishment, why_no_model, remarks),
    )


def _breeding_formulas(
    census: Census, reproduction: str | None, offspring: str | None, fatal: bool | None
) -> dict[str, str]:
    """Return the formulas for reproduction and offspring, as far as the census records them."""

    def no_column(role: str, rate: str) -> DataError:
        return DataError(
            f"The census has no column for {role}, so {rate} cannot be fitted. "
            f'Read it with {role}="...".'
        )

    texts = {}
    if "reproduced" in census.data:
        texts["reproduction"] = "size" if reproduction is None else reproduction
    elif reproduction is not None or fatal:
        raise no_column("reproduced", "reproduction")

    if "offspring" in census.data:
        texts["offspring"] = "size" if offspring is None else offspring
    elif offspring is not None:
        raise no_column("offspring", "offspring")
    return texts


def _too_few_recruits(recruit_count: int) -> str:
    return Message(
        f"There is no whole model, because the census has {count(recruit_count, 'recruit')}, and "
        f"their sizes need at least {_FEWEST_RECRUITS}. Give sizes from elsewhere with ",
        Suggestion("recruits", [...], value_text="[...]"),
        ", and with ",
        Suggestion("establishment", value=0.01),
        " or the like if they are only a sample. Or use the other rates in a model of your own.",
    )

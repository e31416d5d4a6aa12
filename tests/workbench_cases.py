"""Seeded settings for the workbench, and the library's answers to them."""

import warnings

import numpy as np
from scipy.stats import norm

import ipmwidgets as ipm
from ipmwidgets.widgets.workbench.model_function import build
from ipmwidgets.widgets.workbench.settings import SPEC, checked, start_settings

# A phrase for each cause that the library and the workbench both name.
REFUSALS = [
    ") must be below",
    "would be the same",
    "finite and not negative",
    "impossible parameters",
    "too sharp for the mesh",
    "cannot be truncated",
]
FAULTS = ["probabilities sum to", "less than two bins", "on the mesh instead", "are out by"]
# Everyone grows by one unit a year, breeds once at a fixed size, and dies.
CLOCKWORK = {
    "flowering": True, "fatal": True, "shoots": False, "floor": None, "ceiling": None,
    "lower": 0.0, "upper": 6.0, "n": 6, "rule": "cumulative",
    "growth_intercept": 1.0, "growth_slope": 1.0, "growth_variance": 1e-4,
    "growth_variance_slope": 0.0, "recruit_mean": 0.5, "recruit_slope": 0.0,
    "recruit_variance": 1e-4, "recruit_variance_slope": 0.0, "flowering_slope": 2000.0,
    "start_mean": 0.5, "start_sd": 0.1,
}  # fmt: skip


def random_settings(seed):
    """One of the starts with every setting disturbed. An odd seed adds one awkward case."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    settings = start_settings(pick(*SPEC["starts"]))
    for name, field in SPEC["fields"].items():
        if field["kind"] == "number" and not name.startswith(("shoot_", "start_")):
            settings[name] *= rng.uniform(0.8, 1.2)
        elif field["kind"] == "switch" and rng.random() < 0.4:
            settings[name] = not settings[name]
        elif field["kind"] == "choice" and rng.random() < 0.3:
            settings[name] = pick(*field["choices"])
    span = settings["upper"] - settings["lower"]
    for name in "growth_variance_slope", "recruit_slope", "recruit_variance_slope":
        settings[name] += pick(0, rng.uniform(0, 0.1))
    settings["floor"] = pick(settings["floor"], settings["lower"] + 0.1 * span)
    settings["ceiling"] = pick(None, settings["upper"] - 0.2 * span)
    settings["n"] = pick(5, 12, 30, 50, 50, 100, 130)
    settings["year"] = 12
    settings["crowding"] = pick(settings["crowding"], rng.uniform(0, 2.5))
    # Cycles, ties, extinction, immortality, coarse meshes, and settings that make no model.
    awkward = [
        CLOCKWORK | {"flowering_intercept": -2000.0 * pick(1, 2, 3, 4)},
        CLOCKWORK | {"flowering_slope": pick(10.0, 30.0), "flowering_intercept": -30.0},
        CLOCKWORK | {"establishment": 0.0, "density_dependent": False},
        CLOCKWORK | {"growth_intercept": 0.0, "survival_slope": pick(0.0, 0.3), "flowering": False,
                     "fatal": False, "establishment": 0.0, "density_dependent": False},
        {"establishment": 0.0, "survival_intercept": pick(-800.0, -3.0)},
        {"survival_intercept": pick(8, 50), "fatal": False, "eviction": pick("clamp", "ignore")},
        {"growth_intercept": 0.02, "growth_slope": 1.0, "growth_variance": (span / 300) ** 2},
        {"growth_variance": (0.6 * span / 30) ** 2, "growth_variance_slope": 0.0, "n": 30,
         "survival_intercept": 9.0, "fatal": False,
         "growth_intercept": settings["lower"] + span / 3, "growth_slope": 0.3,
         "rule": "midpoint", "eviction": "ignore"},
        {"recruit_mean": 50.0, "eviction": pick("truncate", "ignore", "clamp")},
        {"recruit_variance": 1e-9, "recruit_variance_slope": 0.0, "eviction": "clamp"},
        {"growth_variance_slope": -0.1, "recruit_variance": pick(0.2, -1.0, 0.0)},
        {"seeds_link": "identity", "seeds_slope": -1.0},
        {"seeds_link": "log", "seeds_slope": pick(4.0, 500.0)},
        {"shoots": True, "shoot_share": pick(0.0, 1.0, 1.5), "shoot_largest": pick(0.1, 2.0)},
        {"shoots": True, "shoot_smallest": 0.5, "shoot_largest": 0.5 + span / settings["n"],
         "rule": "midpoint"},
        {"lower": settings["upper"] + pick(0, 1)},
        {"floor": settings["upper"] - pick(0, 0.1 * span)},
    ]  # fmt: skip
    if seed % 2 == 1:
        settings |= awkward[seed // 2 % len(awkward)]
    return checked(settings)


def causes(phrases, *messages):
    """The phrases that occur in the messages, in the order of the messages."""
    return [phrase for message in messages for phrase in phrases if phrase in message]


def library_answer(settings):
    """What the library says, through its public names."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return _answer(build(settings), settings, caught)
        except ipm.ModelError as error:
            return {"refusal": causes(REFUSALS, str(error))[:1] or str(error)}


def _answer(whole, settings, caught):
    """`whole` may be density dependent, and `caught` is the list of warnings so far."""
    model = whole
    answer = {}
    if settings["density_dependent"]:
        whole.at(all_seeds=0)
        try:
            found = whole.equilibrium()
            answer["total"] = found.total
            seeds = found.densities["all_seeds"]
        except ipm.ModelError as error:
            assert "no equilibrium" in str(error)
            answer["total"] = None
            seeds = 0
        caught.clear()
        model = whole.at(all_seeds=seeds)
    answer["faults"] = causes(FAULTS, *(str(warning.message) for warning in caught))
    answer["growthRate"] = model.growth_rate
    try:
        answer["R0"] = model.net_reproductive_rate
    except ipm.ModelError:
        answer["R0"] = None
    report = model.eviction()
    stable = model.stable_growth()
    answer["dLambda"] = report.d_lambda
    if model.growth_rate:
        answer["tied"] = "equally fast" in stable.reason
    if model.growth_rate and not answer["tied"]:
        answer["period"] = stable.period
        answer["w"] = np.asarray(model.stable_distribution)
        answer["v"] = np.asarray(model.reproductive_value)
        answer["offspringLost"] = report.offspring_lost
        answer["evictionMatters"] = report.matters
    try:
        sizes = norm(settings["start_mean"], settings["start_sd"])
        start = whole.population(settings["start_total"], size=sizes)
        answer["counts"] = np.asarray(whole.project(start, settings["year"])[-1])
    except ipm.ModelError:
        answer["counts"] = None
    return answer


# As version 1 wrote it. It must open for ever, so never change it.
LINK_1 = (
    "workbench.html#ipm=1&survival_intercept=1.34&survival_slope=0.92&flowering=0&"
    "flowering_intercept=-2.0&flowering_slope=1.5&fatal=0&survival_first=0&"
    "growth_intercept=0.37&growth_slope=0.73&growth_variance=0.127&growth_variance_slope=0.23&"
    "growth_variance_link=identity&seeds_intercept=0.034&seeds_slope=0.038&seeds_link=identity&"
    "establishment=1.0&density_dependent=0&crowding=0.33&recruit_mean=-0.3&recruit_slope=0.57&"
    "recruit_variance=-0.0046&recruit_variance_slope=0.192&recruit_variance_link=identity&"
    "shoots=1&shoot_share=0.6111111111111112&shoot_smallest=0.15&shoot_largest=0.25&lower=0.0&"
    "upper=5.83&n=200&rule=cumulative&eviction=clamp&floor=0.2&ceiling=5.3&"
    "label=stem%20%C3%98%20%28mm%29%20%26%20more&view=elasticity&marked=3.0&start_total=100.0&"
    "start_mean=4.0&start_sd=0.3&year=7&end"
)
BAD_LINKS = {
    "no link": "https://example.org/book/workbench.html",
    "newer": LINK_1.replace("ipm=1", "ipm=2"),
    "cut in a number": LINK_1[: LINK_1.index("&year") - 1],
    "cut at the end": LINK_1[:-4],
    "missing": LINK_1.replace("&fatal=0", ""),
    "twice": LINK_1.replace("&fatal=0", "&fatal=0&fatal=1"),
    "unknown": LINK_1.replace("&fatal=0", "&__proto__=0"),
    "code": LINK_1.replace("slope=0.92", "slope=print(1)"),
    "infinite": LINK_1.replace("slope=0.92", "slope=1e999"),
    "empty": LINK_1.replace("slope=0.92", "slope="),
    "switch": LINK_1.replace("fatal=0", "fatal=2"),
    "choice": LINK_1.replace("rule=cumulative", "rule=constructor"),
    "fraction of a bin": LINK_1.replace("&n=200", "&n=20.5"),
    "too many bins": LINK_1.replace("&n=200", "&n=200000"),
    "long": LINK_1.replace("label=", "label=" + "x" * 300),
}

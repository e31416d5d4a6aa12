"""The library's model for a workbench's settings, and the Python that a reader takes away."""

import json
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import expit
from scipy.stats import norm, uniform

from ipmwidgets.kernel.traits import Continuous
from ipmwidgets.kernel.transitions import Reproduction, Survival, Transition
from ipmwidgets.model import IPM
from ipmwidgets.widgets.workbench.settings import FOLDER, Settings

# In the template, {name} is a setting's value. <name?text> is kept if the setting is on or not 0,
# <name=value?text> if it has that value, and either with ! before the name if not.
TEMPLATE = (FOLDER / "code.txt").read_text("utf-8")
_CONDITION = re.compile(r"<(!?)(\w+)(?:=(\w+))?\?([^<>]*)>")
_INVERSE_LINKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": np.exp,
    "identity": np.asarray,
    "sqrt": np.square,
}


def build(settings: Settings) -> IPM:
    s = SimpleNamespace(**settings)

    def survives(size: np.ndarray) -> np.ndarray:
        return expit(s.survival_intercept + s.survival_slope * size)

    def flowers(size: np.ndarray) -> np.ndarray | float:
        return expit(s.flowering_intercept + s.flowering_slope * size) if s.flowering else 1.0

    def stays(size: np.ndarray) -> np.ndarray:
        return survives(size) * (1 - flowers(size) if s.fatal else 1)

    def seed_set(size: np.ndarray) -> np.ndarray:
        seeds = _INVERSE_LINKS[s.seeds_link](s.seeds_intercept + s.seeds_slope * size)
        return (survives(size) if s.survival_first else 1) * flowers(size) * seeds

    def born(share: float) -> Callable[..., np.ndarray]:
        if s.density_dependent:
            return lambda size, all_seeds: (
                share * max(all_seeds, 1.0) ** -s.crowding * seed_set(size)
            )
        return lambda size: share * s.establishment * seed_set(size)

    def normal(intercept: float, slope: float, name: str) -> Callable[..., object]:
        level, change, link = (settings[name + end] for end in ("", "_slope", "_link"))

        def distribution(size: np.ndarray | float) -> object:
            variance = level * np.exp(change * size) if link == "log" else level + change * size
            return norm(intercept + slope * size, np.sqrt(variance))

        return distribution if slope or change else lambda: distribution(0.0)

    growth = normal(s.growth_intercept, s.growth_slope, "growth_variance")
    breeding: dict[str, Any] = {
        "breeding_chance": lambda size: (survives(size) if s.survival_first else 1) * flowers(size),
        "parent_fate": "dies" if s.fatal else "survives" if s.survival_first else None,
    }
    transitions: dict[str, Transition] = {"growth": Survival(stays, size=growth)}
    if s.shoots:
        sizes = uniform(s.shoot_smallest, s.shoot_largest - s.shoot_smallest)
        transitions["shoots"] = Reproduction(born(s.shoot_share), size=sizes, **breeding)
    transitions["recruits"] = Reproduction(
        born(1 - s.shoot_share if s.shoots else 1),
        size=normal(s.recruit_mean, s.recruit_slope, "recruit_variance"),
        **breeding,
    )
    mesh = ("lower", "upper", "n", "rule", "eviction", "floor", "ceiling", "label")
    size = Continuous(**{name: settings[name] for name in mesh})
    densities = {"all_seeds": seed_set} if s.density_dependent else None
    return IPM({"size": size}, transitions, densities=densities)


def code(settings: Settings) -> str:
    def decided(found: re.Match[str]) -> str:
        negated, name, value, text = found.groups()
        holds = str(settings[name]) == value if value else bool(settings[name])
        return text if holds != bool(negated) else ""

    text, count = TEMPLATE, 1
    while count:
        text, count = _CONDITION.subn(decided, text)
    return re.sub(r"\{(\w+)\}", lambda m: json.dumps(settings[m[1]], ensure_ascii=False), text)

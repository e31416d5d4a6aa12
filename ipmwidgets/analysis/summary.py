"""What a model says about itself when it is shown: its parts, its main result, and cautions.

A caution is a note that eviction matters, or that the user seems to have left growth out.
"""

from contextlib import suppress

from ipmwidgets.analysis.convergence import stable_growth
from ipmwidgets.analysis.eviction import verdict
from ipmwidgets.analysis.internals import Internals
from ipmwidgets.errors import ModelError
from ipmwidgets.kernel.breeding import shared_events
from ipmwidgets.kernel.life_cycle import LifeCycle
from ipmwidgets.kernel.traits import Age, Classes, Continuous, Trait
from ipmwidgets.kernel.transitions import Survival
from ipmwidgets.support.display import Report, number


def summarise(model: Internals) -> Report:
    """Return the title, rows and notes with which a model is shown."""
    # A bounded trait is a continuous or integer one, as opposed to an age or a matrix's classes.
    kind = "Integral" if model.space.bounded_traits else "Matrix"
    title = f"{kind} projection model with {model.space.size:,} states"
    report = Report(title, _parts(model.life_cycle), list(model.mesh_faults))
    # A model must show itself even if it cannot be solved, so an error becomes a note.
    try:
        if model.depends_on_density:
            _add_equilibrium(report, model)
        else:
            _add_growth_rate(report, model)
        _add_cautions(report, model)
    except ModelError as error:
        report.notes.append(str(error))
    report.notes.extend(shared_events(model.life_cycle.checked_transitions))
    return report


def _parts(life_cycle: LifeCycle) -> dict[str, str]:
    space = life_cycle.space
    rows = {f"trait {name}": _describe(trait) for name, trait in space.traits.items()}
    if space.declared_stages is not None:
        rows["stages"] = ", ".join(map(str, space.declared_stages))
    rows["transitions"] = ", ".join(map(str, life_cycle.transitions)) or "none"
    for name, density in life_cycle.held_densities.items():
        rows[f"{name} held at"] = number(density)
    if life_cycle.depends_on_density:
        rows["depends on"] = ", ".join(life_cycle.active_densities)
    return rows


def _describe(trait: Trait) -> str:
    if isinstance(trait, Age):
        return f"0 to {trait.oldest} and older" if trait.absorbing else f"0 to {trait.oldest}"
    if isinstance(trait, Classes):
        return ", ".join(map(str, trait.names))

    least, greatest = trait.ends
    words = f"{least:.4g} to {greatest:.4g}"
    if isinstance(trait, Continuous):
        words += f" in {trait.n} bins, {trait.rule} rule"
    if trait.floor is not None:
        words += f", floor {trait.floor:.4g}"
    if trait.ceiling is not None:
        words += f", ceiling {trait.ceiling:.4g}"
    if trait.eviction != "ignore":
        words += f", {trait.eviction}"
    return words


def _add_equilibrium(report: Report, model: Internals) -> None:
    equilibrium = model.equilibrium
    if equilibrium.extinct:
        kind = "extinct"
    elif equilibrium.stable:
        kind = "stable"
    else:
        kind = "unstable"
    report.rows["equilibrium"] = f"{number(equilibrium.total)} individuals ({kind})"


def _add_growth_rate(report: Report, model: Internals) -> None:
    report.rows["growth rate λ"] = number(model.eigen.value)
    with suppress(ModelError):  # no R0 if some never die, or if K is not split into P and F
        report.rows["net reproductive rate R0"] = number(model.lifetime.generation.value)
        report.notes.extend(model.lifetime.notes())
    if model.eigen.value == 0 or not model.pattern.settles:
        report.notes.append(stable_growth(model.kernel, model.eigen).reason)


def _add_cautions(report: Report, model: Internals) -> None:
    if model.space.bounded_traits:
        eviction = model.eviction()
        if eviction.matters:
            # `model.linear` is the model itself or, if it depends on density, the model with its
            # densities held at their equilibrium (or near 0, if the population cannot persist).
            at_fixed_density = bool(model.linear.life_cycle.held_densities)
            report.notes.append(f"{verdict(eviction, at_fixed_density)} See .eviction().")
    if _growth_seems_forgotten(model.life_cycle):
        (trait,) = model.space.traits
        report.notes.append(
            f"Nobody changes {trait}, because no Survival gives a distribution for it. Write "
            f'ipm.Survival(rate, {trait}=...), or {trait}="inherit" if that is meant.'
        )


def _growth_seems_forgotten(life_cycle: LifeCycle) -> bool:
    """Return whether the only trait is a size, and no survivor was told what becomes of it."""
    space = life_cycle.space
    if len(space.traits) != 1 or not space.bounded_traits:
        return False

    survivals = [each for each in life_cycle.transitions.values() if isinstance(each, Survival)]
    for survival in survivals:
        nobody_survives = not callable(survival.rate) and survival.rate == 0  # as in an annual
        if survival.next_traits or nobody_survives:
            return False
    return bool(survivals)

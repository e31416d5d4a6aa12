"""What most panels do first: hold any densities fixed, and choose one trait to draw along."""

from typing import NamedTuple

from ipmwidgets.kernel.space import StateSpace
from ipmwidgets.model import IPM, internals, linear_model
from ipmwidgets.plots.drawing import require


class View(NamedTuple):
    """A model with no density dependence, its mesh, and the name of the trait on the x axis."""

    model: IPM
    space: StateSpace
    trait: str


def model_to_draw(model: IPM) -> IPM:
    """Check that a panel was given a model, and return it with no density dependence.

    A density-dependent model has a different kernel at each density. It is drawn at its
    equilibrium, or as it is when rare if it cannot persist.
    """
    require(model, IPM, "a model")
    return linear_model(model)


def view_along(model: IPM, trait: str | None) -> View:
    """Return the view of a model along a trait. It is an error if the model has no such trait.

    None means the first `Continuous` or `Integer` trait, or the first of all if there is neither.
    """
    model = model_to_draw(model)
    space = internals(model).space
    return View(model, space, space.trait_name(trait))

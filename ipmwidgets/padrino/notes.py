"""The notes on a published model: what we guessed, and where we differ from Rpadrino.

Rpadrino is the R package that builds PADRINO's models, so a user may compare the two.

PADRINO writes each kernel as a formula in R. A `Translation` (translation.py) is one model's
formulas, rearranged into terms. A term is a rate times a distribution of the next size, and a
kernel is the sum of its terms. A `KernelTerm` holds one term as `.term`, and as `.kernel` the row
of the database that describes the whole kernel. `.term.rate` and `.term.density` are parsed
formulas, or trees of `Node`, and the second is the probability density of the next size.

"Stored" means as given in the database, whatever limits and bins the user chooses.
"""

from collections.abc import Iterable

from ipmwidgets.padrino.expressions import Node, all_nodes, reads_present_size
from ipmwidgets.padrino.translation import KernelTerm, Translation
from ipmwidgets.support.wording import listed

# Eviction is the loss of the tails of a distribution of next size, where they pass the limits of
# size. "truncate" corrects it by rescaling the rest of the distribution to a total of 1. "clamp"
# corrects it by adding the lower tail to the first bin and the upper tail to the last bin.
_EVICTION_NOTES = {
    "truncate": "Its distributions are truncated, recruits' too. We divide by their sum over the "
    "bins and Rpadrino by their area between the limits, which moves λ by less than 0.001.",
    "clamp": "We send each tail to its own limit. Rpadrino sends a loss to the limit that is "
    "nearer the present size, whichever tail was lost, so its λ can be very different.",
}
# A paper may have meant a sum over all individuals, which would make a rate depend on population
# density (the "density" of this note). But sum() only adds up a formula's values at the stored mesh
# points, and does not weight them by the number of individuals there.
_SUM_NOTE = (
    "A sum in its formulas runs over the stored mesh, with no population, as in Rpadrino. "
    "So it is a constant, even if the paper meant it to depend on density."
)
# In R, max(0, f(size)) is the one largest value over all sizes. To keep f from falling below 0 at
# each size, the formula would have needed R's pmax().
_MAX_NOTE = (
    "As in R, max() in its formulas gives one number for all sizes, though the paper may "
    "have meant a least value at each size."
)
# R's ifelse(condition, a, b) gives as many values as its condition has. A condition that does not
# depend on size has one value, so R gives only the first value of a or b, even if they vary with
# size. We give the value at every size.
_IFELSE_NOTE = (
    "An ifelse() in its formulas has one test for all sizes. R then keeps only the first "
    "size's answer and we keep them all, so Rpadrino can differ."
)


def write_notes(
    translation: Translation, parameter_set: str | None, default_eviction: str, default_rule: str
) -> list[str]:
    """Return the notes that apply to a model with its default settings, a paragraph each.

    A parameter set is a year, site or treatment that has coefficients of its own. `parameter_set`
    names the model's default set, and is None if the model has no sets.
    """
    kernel_terms = translation.kernel_terms(parameter_set)

    notes = [_survival_note(translation, kernel_terms)]
    if default_eviction in _EVICTION_NOTES:
        notes.append(_EVICTION_NOTES[default_eviction])
    # The midpoint rule takes a probability density at the middle of each bin, so it can miss a very
    # narrow ("sharp") distribution. The cumulative rule takes the probability between the bin's
    # edges. published.py makes it the default only where the midpoint rule has failed.
    if default_rule == "cumulative":
        notes.append("A distribution is too sharp for the stored mesh, so the rule is cumulative.")
    # Samplers are the functions that draw the model's random environment, if it has one.
    if translation.samplers:
        notes.append("Its environment is random. The defaults are the mean; .years() draws it.")
    notes += _notes_on_functions(kernel_terms.values())
    # A "flat" term has the same value at every next size. It gets a uniform distribution between
    # the stored limits, and its rate is multiplied by their distance apart to keep that value.
    if any(_is_flat(kernel_term, translation.trait_name) for kernel_term in kernel_terms.values()):
        notes.append("A kernel has no distribution, so it is flat between the stored limits.")
    return notes


def _survival_note(translation: Translation, kernel_terms: dict[str, KernelTerm]) -> str:
    """Say which terms were guessed to be survival, from their kernel's name and starting stage."""
    names = [
        name
        for name, kernel_term in kernel_terms.items()
        if translation.is_survival(kernel_term.kernel)
    ]
    taken = listed(names) if names else "none"
    return (
        f"The database does not say which kernels are survival. We took {taken} to be, and the "
        "rest to be reproduction. λ does not depend on that guess, but R0 and lifetimes do. Nor "
        "does it say who breeds, so breeding is independent of survival."
    )


def _notes_on_functions(kernel_terms: Iterable[KernelTerm]) -> list[str]:
    """Note each use of a function of R that may not do what the paper meant."""
    nodes: list[Node] = []
    for kernel_term in kernel_terms:
        nodes += all_nodes(kernel_term.term.rate)
        if kernel_term.term.density is not None:
            nodes += all_nodes(kernel_term.term.density)
    # A node's parts are its arguments, and the first argument of an ifelse is its condition.
    ifelse_conditions = [node.parts[0] for node in nodes if node.kind == "ifelse"]

    notes = []
    if any(node.kind == "sum" for node in nodes):
        notes.append(_SUM_NOTE)
    if any(node.kind == "max" and reads_present_size(node) for node in nodes):
        notes.append(_MAX_NOTE)
    if any(not reads_present_size(condition) for condition in ifelse_conditions):
        notes.append(_IFELSE_NOTE)
    return notes


def _is_flat(kernel_term: KernelTerm, trait_name: str) -> bool:
    """Return whether a term leads to a size, and yet has no distribution for that size."""
    # The column domain_end says what a kernel leads to: the continuous trait, or a discrete stage.
    return kernel_term.kernel["domain_end"] == trait_name and kernel_term.term.density is None

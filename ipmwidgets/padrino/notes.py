"""The notes on a published model: what we guessed, and where we differ from Rpadrino.

Rpadrino is the R package that builds PADRINO's models, so a user may compare our results with its.
"""

from collections.abc import Iterable

from ipmwidgets.padrino.expressions import Node, all_nodes, reads_present_size
from ipmwidgets.padrino.translation import KernelTerm, Translation
from ipmwidgets.support.wording import listed

_EVICTION_NOTES = {
    "truncate": "Its distributions are truncated, recruits' too. We divide by their sum over the "
    "bins and Rpadrino by their area between the limits, which moves λ by less than 0.001.",
    "clamp": "We send each tail to its own limit. Rpadrino sends a loss to the limit that is "
    "nearer the present size, whichever tail was lost, so its λ can be very different.",
}
_SUM_NOTE = (
    "A sum in its formulas runs over the stored mesh, with no population, as in Rpadrino. "
    "So it is a constant, even if the paper meant it to depend on density."
)
_MAX_NOTE = (
    "As in R, max() in its formulas gives one number for all sizes, though the paper may "
    "have meant a least value at each size."
)
_IFELSE_NOTE = (
    "An ifelse() in its formulas has one test for all sizes. R then keeps only the first "
    "size's answer and we keep them all, so Rpadrino can differ."
)


def write_notes(
    translation: Translation, parameter_set: str | None, default_eviction: str, default_rule: str
) -> list[str]:
    """Return the notes that apply to a model with its default settings, a paragraph each."""
    kernel_terms = translation.kernel_terms(parameter_set)

    notes = [_survival_note(translation, kernel_terms)]
    if default_eviction in _EVICTION_NOTES:
        notes.append(_EVICTION_NOTES[default_eviction])
    if default_rule == "cumulative":
        notes.append("A distribution is too sharp for the stored mesh, so the rule is cumulative.")
    if translation.samplers:
        notes.append("Its environment is random. The defaults are the mean; .years() draws it.")
    notes += _notes_on_functions(kernel_terms.values())
    if any(_is_flat(each, translation.trait_name) for each in kernel_terms.values()):
        notes.append("A kernel has no distribution, so it is flat between the stored limits.")
    return notes


def _survival_note(translation: Translation, kernel_terms: dict[str, KernelTerm]) -> str:
    names = [name for name, each in kernel_terms.items() if translation.is_survival(each.kernel)]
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
    ifelse_tests = [node.parts[0] for node in nodes if node.kind == "ifelse"]

    notes = []
    if any(node.kind == "sum" for node in nodes):
        notes.append(_SUM_NOTE)
    if any(node.kind == "max" and reads_present_size(node) for node in nodes):
        notes.append(_MAX_NOTE)
    if any(not reads_present_size(test) for test in ifelse_tests):
        notes.append(_IFELSE_NOTE)
    return notes


def _is_flat(kernel_term: KernelTerm, trait_name: str) -> bool:
    """Return whether a term leads to a size, and yet has no distribution for that size."""
    return kernel_term.kernel["domain_end"] == trait_name and kernel_term.term.density is None

"""Links to the glossary, from the first place where a chapter's prose uses each term.

A term is a word or phrase that book/glossary.md defines. Sphinx, which builds the book's web site,
parses each page into a "doctree". That is a tree of nodes, such as sections and paragraphs, whose
leaves are pieces of text. A "docname" is the page's path without ".md".
"""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref

_EMPHASIS = nodes.strong, nodes.emphasis


def link_terms(doctree: nodes.document, docname: str, terms: list[str]) -> None:
    """Turn the first use of each term in a page's prose into a link to its definition."""
    # Where one term begins with another, the longer must be tried first.
    terms = sorted(terms, key=len, reverse=True)
    pattern = _pattern_for_any(terms)
    for element in list(doctree.findall(_can_hold_prose)):
        _join_lines(element)

    linked = set()
    prose = [text for text in doctree.findall(nodes.Text) if _is_prose(text)]
    for text in prose:
        pieces: list[nodes.Node] = []  # the text so far, as plain stretches and links by turns
        end_of_last_link = 0
        for found in pattern.finditer(text):
            assert found.lastindex is not None
            term = terms[found.lastindex - 1]  # the pattern's groups are numbered from 1
            if term in linked:
                continue
            linked.add(term)
            pieces.append(nodes.Text(text[end_of_last_link : found.start()]))
            pieces.append(_link(found.group(), term, docname))
            end_of_last_link = found.end()
        if pieces:
            pieces.append(nodes.Text(text[end_of_last_link:]))
            text.parent.replace(text, pieces)


def _pattern_for_any(terms: list[str]) -> re.Pattern[str]:
    """Return a pattern with one group for each term, which matches the term or a regular plural.

    A regular plural adds "s" or "es", or turns a final "y" into "ies". Others, such as "matrices",
    are not matched.

    A term must not be part of a longer or hyphenated word, and may be broken over two lines.
    """
    groups = []
    for term in terms:
        singular_or_plural = f"{term[:-1]}(?:y|ies)" if term.endswith("y") else f"{term}(?:e?s)?"
        with_any_spacing = r"\s+".join(singular_or_plural.split())
        groups.append(f"({with_any_spacing})")
    return re.compile(rf"(?<![\w-])(?:{'|'.join(groups)})(?![\w-])", re.IGNORECASE)


def _link(words: str, term: str, docname: str) -> pending_xref:
    """Return a link that shows `words` and leads to a term. Sphinx finds its address later.

    It is the node that an author would get by writing {term}`words <term>` in the page's Markdown.
    """
    return pending_xref(
        "",  # the markup that the node was parsed from, of which there is none
        nodes.inline(rawsource="", text=words, classes=["xref", "std", "std-term"]),
        refdoc=docname,
        refexplicit=True,  # the link has words of its own, which Sphinx is to keep
        refdomain="std",  # Sphinx's "standard" group of link targets, which has the glossary
        reftype="term",
        reftarget=term,
    )


def _can_hold_prose(node: nodes.Node) -> bool:
    return isinstance(node, (nodes.paragraph, *_EMPHASIS))


def _join_lines(element: nodes.Element) -> None:
    """Merge neighbouring pieces of text, since each line of the source starts as its own piece."""
    children: list[nodes.Node] = []
    for child in element.children:
        follows_text = bool(children) and isinstance(children[-1], nodes.Text)
        if follows_text and isinstance(child, nodes.Text):
            children[-1] = nodes.Text(f"{children[-1]}{child}")
        else:
            children.append(child)
    element[:] = children


def _is_prose(text: nodes.Text) -> bool:
    """Return whether text lies directly in a paragraph, or in bold or italics within one.

    That leaves out headings, links and code. It also leaves out sentences that explain the code,
    which authors mark as `[...]{.python}` so that the site can hide them along with the code.

    A paragraph with raw HTML in it is left out too. A chapter asks its reader to predict a result
    by clicking on one of several answers, and each answer is such a paragraph (see source.py).
    """
    holder = text.parent
    while isinstance(holder, _EMPHASIS):
        holder = holder.parent
    return isinstance(holder, nodes.paragraph) and not any(holder.findall(nodes.raw))

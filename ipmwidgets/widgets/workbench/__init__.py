"""The workbench: one trait's vital rates, kernel and eigen-analysis, computed in the browser.

Two files are read by both Python and the scripts, so that the two cannot disagree:

settings.json        Every setting with the values that it can take, and the named starts,
                     which are example species to begin from.
code.txt             The model in Python, as a template of the code that a reader copies.

The Python side:

bench.py             `workbench` and its result. Start here.
settings.py          Checking settings.
links.py             Keeping settings in a link, which is a web address.
model_function.py    Filling in code.txt, and building the model from it.
fitted.py            A fit as settings, and its census as dots behind the curves.
still.py             Its numbers and a picture, for viewers that run no scripts.
assets.py            The scripts and the style, ready to send to a browser.

The scripts, in scripts/, share the types in types.d.ts. Their mathematics touches no element of the
page. It repeats what the library does for one trait, and tests hold the two together. In order:

rates, distributions                     The vital rates at one size.
bins, tables, discretise, mesh_checks    Those rates on the mesh.
matrices, perron                         Linear algebra, and the dominant eigenvalue.
analysis, periodicity, eviction          λ, w, v, R0, the equilibrium, and how far to trust them.
projection                               A population, year by year.

The other scripts show the results. A card is a titled group of controls, often with a plot.

page, notebook                           Starting on a web page, or in a notebook.
workbench, state                         The parts put together, and the state that they share.
settings, links, python_code             Settings as they are typed, linked and copied.
arithmetic                               The parser of what is typed in a number's field.
readout, notes, kernel_view, surface     The numbers, their warnings, and the kernel's picture.
line_card, line_handles                  The card for each regression on size.
cards, establishment, fate, population   The other cards.
keep                                     The toolbar, and the card that copies the model.
plot, axes, layer, handle, fields, dom   What the cards are made of.
numbers, refusal                         Numbers written for a reader, and errors meant for one.
"""

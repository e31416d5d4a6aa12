"""The explorer: controls for a model function, live in a notebook and ready-drawn on a page.

explore.py       `ipm.explore`, and the `Explorer` that it returns.
controls.py      From ranges to sliders and choices. ranges.py finds ranges if none was given.
options.py       Which settings go to the model function, and which to panels.
scene.py         The pictures and numbers at given settings: a *frame*.
canvas.py        One panel, drawn for frame after frame. scales.py holds its axes still.
backdrop.py      Why that is quick: the ticks and labels are drawn once, and kept.
live.py          The front end for a running notebook, with scripts/live.js.
frames.py        The front end for a page, which holds every frame ready-drawn. markup.py writes
                 its HTML, and scripts/explorer.js swaps the frames.
still.py         One picture, for viewers that run neither.
"""

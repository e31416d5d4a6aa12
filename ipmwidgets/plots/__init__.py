"""Pictures of models and of results, drawn with matplotlib.

A panel is a plain function `(model, ax)` that draws on one matplotlib axes. `ipm.plot` puts panels
side by side in a still figure, and `ipm.explore` draws the same panels again as sliders move.

panels.py        The list of built-in panels, which users see as `ipm.panels`. They are written in:
  kernels.py       the kernel, its sensitivity and elasticity, and eviction;
  rates.py         survival, growth and reproduction;
  populations.py   the stable distribution, reproductive value, eigenvalues and projections;
  lives.py         one cohort;
  studies.py       the results of studies over many models.
census.py        Two more panels, which draw a census.
view.py          What most panels do first: hold any densities fixed, and choose a trait to draw.
drawing.py       The axes, curves, bars, legends and heat maps that panels are made of.
figure.py        `ipm.plot`, and the look-up of panels by name.
style.py         Colours, fonts and sizes.

Four files can be skipped. cells.py draws a heat map quickly, and ridge_labels.py labels it.
description.py puts a panel into words for a screen reader, and tiles.py cuts a figure up for the
web pages of this library's textbook.
"""

"""The upload widget: a census from a file to λ, with menus in place of arguments.

explorer.py       `explore_census`. After each change it reads, fits and shows the census again.
controls.py       The name, label and section of each main control.
form.py           Those controls as widgets, with room under each for an error or a warning.
ticks.py          The evidence for a doubt, with checkboxes by which the reader answers it.
arguments.py      From the controls' values to the arguments of `read_census` and `fit`.
rewording.py      The other way: from the arguments that a message suggests to the controls.
"""

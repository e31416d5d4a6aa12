"""Small tools that every other folder uses. None of them knows any demography.

display.py    The summaries that models and results show, as text or as HTML.
wording.py    Lists, counts and arguments, written out for messages.
progress.py   A progress bar for long loops.
pickling.py   Sending a model to another process.
bundled.py    Finding the example data and the chapters of the library's textbook.
hints.py      Names for types that many signatures share.
"""

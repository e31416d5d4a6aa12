"""The workbench: one trait's vital rates, kernel and eigen-analysis, computed in the browser.

`settings.json` and `code.txt` are read by both Python and the scripts, so that the two cannot
disagree about a link or the copied code. Tests hold the scripts' mathematics to the library's.
"""

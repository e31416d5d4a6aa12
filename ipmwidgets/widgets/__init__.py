"""The explorer, the workbench and the upload widget, live and on the page.

explorer/, workbench/, upload/    One widget each.
bundling.py                       Joining a widget's scripts into one text.
notebook.py                       What a live widget needs of the notebook around it.
keeper.py                         Showing a widget so that a saved notebook holds the reader's work.
still_copy.py                     The HTML that is seen where the widget cannot run.
work.py                           The reader's changes, remembered for the next run of the cell.
"""

# While the book is built, widgets give what a page needs as these MIME types.
PAGE_MIME_TYPE = "application/vnd.ipmwidgets.explorer+json"
WORKBENCH_MIME_TYPE = "application/vnd.ipmwidgets.workbench+json"

"""The explorer, the workbench and the upload widget, live and on the page."""

# While the book is built, widgets give what a page needs as these MIME types.
PAGE_MIME_TYPE = "application/vnd.ipmwidgets.explorer+json"
WORKBENCH_MIME_TYPE = "application/vnd.ipmwidgets.workbench+json"

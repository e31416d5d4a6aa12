"""The explorer, the workbench and the upload widget, live and on the page."""

# The book's build sets this variable, and widgets then give what a page needs as these MIME types.
PAGE_VARIABLE = "IPMWIDGETS_PAGE"
PAGE_MIME_TYPE = "application/vnd.ipmwidgets.explorer+json"
WORKBENCH_MIME_TYPE = "application/vnd.ipmwidgets.workbench+json"

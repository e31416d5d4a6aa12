"""The explorer: controls for a model function, live in a notebook and ready-drawn on a page."""

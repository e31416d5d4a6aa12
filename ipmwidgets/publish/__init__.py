"""The book as a web site and as notebooks. No model is computed here.

"The book" is the textbook on IPMs that comes with this library, in the folder book/.

Each page of the book is one file of MyST Markdown, which is Markdown with directives for code
cells, figures, exercises and the like. Both forms of the book are made from those files.

Reading the book
    myst.py             One file, split into its directives and its plain text.
    contents.py         The pages, and their numbered figures, equations and exercises.
    bibliography.py     The works that they cite.
    feedback.py         The book's own directives for predictions and checks.
    answers.py          `ipm.check`, which judges an answer to an exercise.

The notebooks
    cli.py              The commands `ipmwidgets notebooks` and `ipmwidgets lab`.
    export.py           The files of a course, and the checksum that shows if one was changed.
    stale.py            Where a page's numbers are out of date, and refusing to export a stale key.
    marking.py          A page's exercises, as cells for nbgrader.
    notebook_cells.py   A page's directives, as cells.
    plain_markdown.py   A page's citations, cross-references and links, as ordinary Markdown.

The site, which Sphinx builds
    extension.py        Where each file below joins the build. Start here.
    source.py           Predictions, hints, checks and solutions, as HTML.
    cache.py, execution.py, audit.py, fingerprint.py, failures.py
                        Running the pages' code, keeping its results, and reporting its errors.
    page.py             Figures, explorers and workbenches, as HTML.
    glossary.py         Links from a chapter's terms to the glossary.
    launch.py, repository.py, downloads.py
                        Links to download or run a chapter, and the files that they lead to.
    theme.py            Changes to the theme's pages.
    scripts/, static/   The pages' JavaScript and styles.
"""

title: Integral Projection Models
author: the ipmwidgets authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, notebooks, dist, node_modules]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: cache
  timeout: 600
  stderr_output: error

html:
  # The extension adds the download and Binder buttons, which lead to exported notebooks.
  use_repository_button: false
launch_buttons:
  binderhub_url: ""

parse:
  myst_enable_extensions: [attrs_inline, colon_fence, dollarmath]

sphinx:
  extra_extensions:
    - sphinx_exercise
    - sphinx-mathjax-offline
    - ipmwidgets.publish.extension
  recursive_update: true
  config:
    bibtex_reference_style: round
    bibtex_default_style: plain
    html_context: { default_mode: auto }
    html_copy_source: false
    html_theme_options:
      navbar_persistent: []  # otherwise the sidebar's toggle is dead and the search bar doubled
      use_download_button: false
    myst_heading_anchors: 3
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_ipywidgets_js: {}  # otherwise scripts are loaded from another host
    nb_merge_streams: true

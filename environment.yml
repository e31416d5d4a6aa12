# For conda and for Binder. A test keeps it in step with pyproject.toml.
name: ipmwidgets
channels:
  - conda-forge
dependencies:
  - python=3.11
  - numpy>=2.0
  - scipy>=1.15
  - pandas>=2.2
  - matplotlib>=3.10
  - pillow>=10.0
  - ipywidgets>=8.1
  - anywidget>=0.9.13
  - statsmodels>=0.14.4
  - patsy>=1.0.1
  - openpyxl>=3.1
  - tqdm>=4.66
  - pyyaml>=6.0
  - jupyterlab>=4.2
  - pip
  - pip:
      - -e .

# For conda and for Binder. Conda gives Python, and pip the versions that were tested.
name: ipmwidgets
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[lab]

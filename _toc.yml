format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/how-to-use
      - file: book/workbench
      - file: book/notation
  - caption: Size-structured models
    numbered: 1
    chapters:
      - file: book/01-matrices-to-kernels
      - file: book/02-monkshood
      - file: book/03-platte-thistle
      - file: book/04-eviction
      - file: book/05-density-dependence
  - caption: Complex demography
    numbered: 1
    chapters:
      - file: book/06-onopordum
      - file: book/07-when-to-flower
      - file: book/08-individual-variation
  - caption: Data and uncertainty
    numbered: 1
    chapters:
      - file: book/09-census
      - file: book/10-varying-years
  - caption: Lives and comparisons
    numbered: 1
    chapters:
      - file: book/11-one-life
      - file: book/12-comparisons
  - caption: Going further
    chapters:
      - file: book/your-species
      - file: book/published-model
      - file: book/teachers
      - file: book/practical
      - file: book/reproducing
      - file: book/ipmr
  - caption: Reference
    chapters:
      - file: book/reference/describing
      - file: book/reference/asking
      - file: book/reference/studies
      - file: book/reference/pfister-stevens
      - file: book/reference/exploring
      - file: book/reference/workbench
      - file: book/reference/census
      - file: book/reference/regressions
      - file: book/reference/padrino
      - file: book/reference/commands
      - file: book/reference/limits
      - file: book/glossary
      - file: book/bibliography

format: jb-book
root: book/intro
parts:
  - caption: Theory
    numbered: 1
    chapters:
      - file: book/theory/in-numpy
      - file: book/theory/model
      - file: book/theory/entropy
      - file: book/theory/energy
        sections:
          - file: book/theory/gradient
      - file: book/theory/gaussian
      - file: book/search/annealing
        sections:
          - file: book/search/solver
  - caption: The paper's results
    numbered: 1
    chapters:
      - file: book/results/one-feature
        sections:
          - file: book/results/landscape
      - file: book/results/transitions
        sections:
          - file: book/results/phase-diagram
          - file: book/results/other-inputs
          - file: book/results/other-priors
      - file: book/results/semicircle
        sections:
          - file: book/results/hundred-units
          - file: book/results/memory
          - file: book/beyond/response-time
      - file: book/results/two-features
        sections:
          - file: book/results/random-bases
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/beyond/bound
      - file: book/beyond/assumptions
        sections:
          - file: book/beyond/nonlinear
      - file: book/beyond/learning
        sections:
          - file: book/beyond/discovery
      - file: book/beyond/capacity
        sections:
          - file: book/beyond/admixture
      - file: book/beyond/own-data
        sections:
          - file: book/beyond/ica
          - file: book/beyond/images
      - file: book/beyond/large-networks
        sections:
          - file: book/beyond/infinite-networks
  - caption: Reference
    chapters:
      - file: book/reference/ledger
        sections:
          - file: book/reference/checks
          - file: book/reference/bibliography
      - file: book/reference/running
        sections:
          - file: book/reference/changing
          - file: book/reference/workbench
          - file: book/reference/recordings
          - file: book/reference/scale
          - file: book/reference/benchmarks
          - file: book/reference/extending
          - file: book/reference/notation
      - file: book/reference/api

# `make docs` builds this. It first links the files below into build/manual, so that links work alike here and on GitHub.
site_name: vbpec
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false
strict: true

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site fetches nothing
  features: [navigation.footer, content.code.copy, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/ns]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            show_root_heading: true
            show_source: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: README.md
  - docs/index.md
  - Start:
      - docs/start/idea.md
      - docs/start/tutorial.md
      - docs/start/upgrading.md
  - Guides:
      - docs/guides/adaptive.md
      - docs/guides/circuits.md
      - docs/guides/layouts.md
      - docs/guides/estimator.md
      - docs/guides/python.md
      - docs/guides/qiskit.md
      - docs/guides/perceval.md
      - docs/guides/calibration.md
      - docs/guides/sweeps.md
      - docs/guides/attacks.md
  - The lab:
      - docs/lab/measuring.md
      - docs/lab/network.md
      - docs/lab/alignment.md
      - docs/lab/waveplates.md
      - docs/lab/pico.md
      - docs/lab/source.md
      - docs/lab/connecting.md
      - docs/lab/linear-optics.md
      - docs/lab/passive.md
  - Reference:
      - docs/reference/jobs.md
      - docs/reference/simulator.md
      - docs/reference/commands.md
      - docs/reference/options.md
      - docs/reference/api.md
      - docs/reference/run-folders.md
      - docs/reference/record.md
      - docs/reference/wire.md
      - docs/reference/architecture.md
  - Theory:
      - docs/theory/security.md
      - docs/theory/protocol.md
      - docs/theory/adaptive-proof.md
      - docs/theory/measured-proof.md
      - docs/theory/shots-proof.md
      - docs/theory/steered-proof.md
      - docs/theory/passive-proof.md
  - Evidence:
      - docs/evidence/results.md
      - docs/evidence/adaptive-results.md
      - docs/evidence/measured-results.md
      - docs/evidence/shots-results.md
      - docs/evidence/steered-results.md
      - docs/evidence/chip-results.md
      - docs/evidence/checks.md
      - docs/evidence/performance.md
      - docs/evidence/platforms.md
  - CONTRIBUTING.md

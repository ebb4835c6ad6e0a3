site_name: riskvol
site_description: Daily volatility, VaR and ES forecasts, stored, audited and backtested.

# The site works from a folder, without a server, and loads nothing from outside. That is why it has
# no web fonts and no repo_url, for which the theme would call the repository's host.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

extra:
  polyfills: [assets/iframe-worker.js]

hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md, riskvol]

# index.md, api.md, api-evaluation.md and licence.md are made by the hook.
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - The service:
      - Operations: operations.md
      - Configuration: configuration.md
      - The board: board.md
      - Upgrading: upgrading.md
  - Books:
      - Books: books.md
      - Positions files: positions.md
      - Tracked books and limits: limits.md
      - Money and stress: money.md
      - Portfolios: portfolios.md
  - Forecasts:
      - Commands and Python: interface.md
      - Reading prices: reading.md
      - Models: models.md
      - Coming from arch or rugarch: switching.md
      - Backtesting: backtesting.md
      - Simulation study: study.md
  - Evidence:
      - Accuracy: accuracy.md
      - Published figures: published.md
      - Performance: performance.md
  - Reference:
      - Python API: api.md
      - Statistical tests API: api-evaluation.md
      - Database: database.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
  - Project:
      - Contributing: contributing.md
      - Development: development.md
      - Licence: licence.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/spelled_out.py]
            filters: ["!^_"]
            inherited_members: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false

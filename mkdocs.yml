# The manual as a site, for Zensical. `make docs` first copies the pages into `docs_dir`, laid out as
# the repository is, so that one link works in both.
site_name: geoplan
site_description: A planner for multi-band LTE and NR networks
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false

theme:
  font: false
  icon: { logo: lucide/radio-tower }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            filters: ["!^_"]
            inherited_members: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            heading_level: 2

nav:
  - Start:
      - Overview: README.md
      - docs/install.md
      - docs/walkthrough.md
      - docs/trust.md
      - docs/glossary.md
  - Plan:
      - docs/coverage.md
      - docs/methods/tuning.md
      - docs/methods/deployment.md
      - docs/methods/rollout.md
      - docs/methods/dimensioning.md
      - docs/methods/operation.md
      - docs/methods/patterns.md
      - docs/what-if.md
      - docs/compare.md
      - docs/scaling.md
  - Bring your data:
      - docs/sites.md
      - docs/files.md
      - docs/methods/counters.md
      - docs/methods/terrain.md
      - docs/methods/buildings.md
      - docs/logs.md
      - docs/methods/calibration.md
  - Use the results:
      - docs/report.md
      - layers/README.md
  - Look up:
      - docs/commands.md
      - docs/project-file.md
      - docs/upgrading.md
      - docs/python.md
      - docs/api.md
      - data/README.md
  - See how it works:
      - docs/methods/radio.md
      - docs/methods/load.md
      - docs/methods/p1812.md
      - docs/papers.md
      - docs/performance.md
      - docs/architecture.md

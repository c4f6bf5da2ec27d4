# `make docs` gathers the pages in build/pages, and builds the site in build/site.
site_name: bikeenv
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy]
extra_css: [docs/site.css]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, experiments]
          options:
            show_root_heading: true
            show_source: false
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
validation: {anchors: warn, unrecognized_links: warn}
not_in_nav: /experiments/
nav:
  - Home: README.md
  - What to do:
      - Tutorial for researchers: docs/tutorial.md
      - The benchmark: docs/benchmark.md
      - Experiments: docs/experiments.md
      - Other libraries: docs/libraries.md
      - Guide for operators: docs/guide.md
      - Importing trips: docs/importing.md
      - Advice and planning: docs/planning.md
  - What to look up:
      - One station: docs/environment.md
      - A network: docs/network.md
      - Dispatch: docs/dispatch.md
      - Rider by rider: docs/riders.md
      - Scenarios: docs/scenarios.md
      - Policies and learners: docs/agents.md
      - Operators' files: docs/formats.md
      - The solver: docs/solver.md
      - Glossary: docs/glossary.md
      - API reference: docs/api.md
  - Findings: docs/findings.md
  - Speed: docs/speed.md
  - Compatibility: docs/compatibility.md
  - Changelog: CHANGELOG.md
  - Contributing: CONTRIBUTING.md

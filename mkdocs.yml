site_name: reliopt
site_description: Reliability design and maintenance decisions
strict: true
exclude_docs: "*.py"

theme:
  name: readthedocs
  highlightjs: false

extra_css: [site.css]
use_directory_urls: false

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight: { noclasses: true, pygments_style: vs }
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - install.md
  - Tutorials:
      - Which links to build: tutorials/network.md
      - How much redundancy: tutorials/redundancy.md
      - What a plant should buy: tutorials/production.md
      - A maintenance plan: tutorials/maintenance.md
      - An algorithm of your own: tutorials/algorithm.md
  - Design:
      - network.md
      - topology.md
      - redundancy.md
      - repairable.md
      - plant.md
      - feeders.md
      - trees.md
      - tree_files.md
      - structures.md
      - combined.md
  - Maintenance:
      - fitting.md
      - policies.md
      - budgets.md
      - wear.md
      - plans.md
      - capital.md
      - schedule.md
  - Your own models:
      - markov.md
      - petri.md
      - objectives.md
      - extending.md
  - For every problem:
      - uncertainty.md
      - sweeps.md
      - notebooks.md
      - solvers.md
  - Reference:
      - Commands, files and results: reference.md
      - api.md
      - glossary.md
      - benchmarks.md
      - papers.md
      - architecture.md

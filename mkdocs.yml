site_name: ev-envs
site_description: Gymnasium environments for EV charging and power markets
site_dir: build/manual
use_directory_urls: false  # so that the pages open from the disk too
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /examples/
hooks: [docs/hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false  # the site asks no other server for anything
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    primary: teal

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 80
            members_order: source
            docstring_section_style: list
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Terms: concepts.md
  - Problems:
      - Parking lots: parking.md
      - One site's bill: site.md
      - The Guangdong market: guangdong.md
      - Trading aggregators: iet.md
      - Station selection: stations.md
  - How to:
      - your-algorithm.md
      - Train an agent: training.md
      - agents.md
      - libraries.md
      - evaluation.md
      - explaining.md
      - benchmark.md
      - data.md
      - grids.md
      - Find a site's savings: savings.md
      - offline.md
      - extending.md
  - Results:
      - leaderboard.md
      - results.md
      - speed.md
      - Against the papers:
          - Overview: papers.md
          - Parking lots: parking-paper.md
          - The Guangdong market: guangdong-paper.md
          - Trading aggregators: iet-paper.md
          - Station selection: stations-paper.md
  - Reference:
      - Environments: interface.md
      - full-observation.md
      - commands.md
      - formats.md
      - api.md
      - citations.md

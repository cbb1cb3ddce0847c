# Zensical builds the manual from this file.
site_name: ev-envs
site_description: Gymnasium environments for EV charging and power markets
site_dir: build/manual
use_directory_urls: false  # so that the pages open from the disk too
extra_css: [site.css]

theme:
  font: false  # the site asks no other server for anything
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
  - tables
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
  - Results: results.md
  - Problems:
      - Parking lots: parking.md
      - A charging site: site.md
      - A street's grid: feeder.md
      - The Guangdong market: guangdong.md
      - Trading aggregators: iet.md
      - Station selection: stations.md
      - What they share: interface.md
  - With an algorithm:
      - your-algorithm.md
      - safe.md
      - variety.md
      - benchmark.md
      - agents.md
      - libraries.md
      - Train our agents: training.md
      - evaluation.md
      - explaining.md
      - leaderboard.md
      - citations.md
  - With a site or data:
      - Find a site's savings: savings.md
      - Find a grid's room for cars: hosting.md
      - tariffs.md
      - garages.md
      - data.md
      - grids.md
  - Changing the code:
      - extending.md
      - speed.md
  - Reference:
      - commands.md
      - api.md
      - examples.md
  - Appendix:
      - methods.md
      - recipes.md
      - statistics.md
      - policies.md
      - full-observation.md
      - formats.md
      - folders.md
      - Against the papers:
          - Overview: papers.md
          - Parking lots: parking-paper.md
          - The Guangdong market: guangdong-paper.md
          - Trading aggregators: iet-paper.md
          - Station selection: stations-paper.md

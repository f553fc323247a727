site_name: bobpy
strict: true
theme: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            filters: ["!^_"]
nav:
  - index.md
  - tutorial.md
  - Guides: [minizinc.md, cp-sat-programs.md, run.md, own-tree.md, replanning.md, clusters.md, ray.md, slow.md]
  - Reference:
      - solving.md
      - python.md
      - api.md
      - portfolios.md
      - cpsat.md
      - lns.md
      - external-solvers.md
      - faults.md
      - traces.md
      - simulation.md
      - sunny.md
      - training.md
      - features.md
      - flatzinc.md
      - xcsp.md
      - limits.md
  - How it works: [architecture.md, extending.md, speed.md]

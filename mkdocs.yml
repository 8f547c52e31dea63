site_name: eulerfsi
site_dir: build/site
use_directory_urls: false  # so that the pages link up when opened as files
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs

nav:
  - index.md
  - Learning: [tutorial.md, artery.md, gallery.md]
  - Using: [case-file.md, shapes.md, materials.md, rigid-bodies.md, sheets.md, contact.md, inputs.md, outlets.md,
      axisymmetry.md, three-dimensions.md, following.md, running.md,
      steering.md, output.md, plots.md, sweeps.md, convergence.md, api.md]
  - The solver: [method.md, paper-method.md, pressure.md, validation.md, studies.md, performance.md, architecture.md]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            filters: ["!^_"]

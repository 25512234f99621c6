site_name: skarima_select
theme: readthedocs
markdown_extensions:
  - tables
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            inherited_members: true
            filters: ["!^_", "!^get_test_params", "!^(fitted_state|history_through)$"]
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Start: index.md
  - choosing.md
  - regressors.md
  - hourly.md
  - holidays.md
  - seasons.md
  - shocks.md
  - histories.md
  - checking.md
  - sktime.md
  - scikit-learn.md
  - many.md
  - pooling.md
  - input.md
  - migrating.md
  - Methods:
      - methods/engine.md
      - methods/selection.md
      - methods/histories.md
      - methods/ensemble.md
      - methods/shrinkage.md
      - methods/robust.md
      - methods/cacf.md
      - methods/fic.md
  - benchmarks.md
  - api.md
  - architecture.md

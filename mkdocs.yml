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
            filters: ["!^_", "!^get_test_params", "!^(fitted_state|fitted_model|make_fitter|history_through|with_panel_models|teaching|taught|lessons)$"]
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
validation:
  anchors: warn
nav:
  - Start:
      - A first forecast: index.md
      - migrating.md
  - Forecast one series:
      - seasons.md
      - regressors.md
      - holidays.md
      - outliers.md
  - Forecast many:
      - many.md
      - catalogue.md
      - pooling.md
  - Choose and test a model:
      - choosing.md
      - histories.md
      - combining.md
      - checking.md
      - inference.md
      - pipelines.md
  - Look something up:
      - input.md
      - running.md
      - benchmarks.md
      - api.md
      - methods/ensemble.md
      - methods/selection.md
      - methods/orders.md
      - methods/engine.md
      - architecture.md

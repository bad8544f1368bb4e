site_name: epfgraph
site_description: Day-ahead electricity price forecasts for all European bidding zones at once
use_directory_urls: false  # so that site/index.html opens without a server
hooks: [scripts/manual_hooks.py]
watch: [README.md, epfgraph]

theme:
  name: material
  font: false  # the default fonts come from the network
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode  # keeps accents, as GitHub does

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            members: false  # a class shows only those that reference.md lists
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Python: python.md
      - Results: results.md
      - Reproducing the results: reproducing.md
      - Glossary: glossary.md
  - Data:
      - Datasets: datasets.md
      - Importing: importing.md
      - Fetching: fetching.md
      - Weather: weather.md
      - Inspecting: inspecting.md
      - Market analysis: market-analysis.md
  - Experiments:
      - Training: training.md
      - What a forecast may know: information.md
      - Forecasting by noon: by-noon.md
      - The week ahead: week-ahead.md
      - Settings: settings.md
      - Reports and tests: report.md
      - Sweeps: sweeps.md
      - Selection: selection.md
      - Processes and clusters: clusters.md
  - Models:
      - The graph network: gnn.md
      - Flow estimators: flows.md
      - Baselines: baselines.md
      - LEAR and linear models: linear-models.md
      - Boosted trees: gbm.md
      - Spikes: spikes.md
      - Clearing models: clearing-models.md
  - Daily use:
      - Forecasting: forecasting.md
      - The morning job: daily.md
      - Feeds: feeds.md
      - Battery and trading value: value.md
      - Explaining: explaining.md
      - What if: what-if.md
      - Clearing order books: clearing.md
  - Development:
      - Your own network: own-network.md
      - Extending: extending.md
      - Architecture: architecture.md
      - Speed: speed.md
  - Reference:
      - API reference: reference.md
      - Bibliography: bibliography.md
      - Citation: citation.md
      - Licence: licence.md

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
      - The week's prices in one command: start.md
      - Tutorial: tutorial.md
      - Choose your route: routes.md
      - Python: python.md
  - Concepts:
      - What a forecast may know: information.md
      - Datasets: datasets.md
      - Architecture and contributing: architecture.md
  - Guides:
      - Fetching data: fetching.md
      - Importing and inspecting data: importing.md
      - Training and backtesting: training.md
      - Tuning, selection and clusters: sweeps.md
      - Comparing runs: report.md
      - Forecasting: forecasting.md
      - Bidding with a battery: bidding.md
      - The daily job, its alerts and its feeds: daily.md
      - Serving: serving.md
      - Explanations and what-if: explaining.md
      - Your own network or model: extending.md
  - Models:
      - The graph network: gnn.md
      - Pretrained models and combinations: pretrained.md
      - Flow estimators: flows.md
      - Baselines: baselines.md
      - Market clearing: clearing.md
  - Benchmarks:
      - Results: results.md
      - Speed: speed.md
  - Reference:
      - API reference: reference.md
      - Stored formats and upgrades: formats.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
      - Citation: citation.md
      - Licence: licence.md

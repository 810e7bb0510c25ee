site_name: fisheries-mse
site_description: Management strategy evaluation for fisheries, in Python
use_directory_urls: false
exclude_docs: scripts/
hooks:
  - docs/scripts/equations.py
  - docs/scripts/offline.py
  - docs/scripts/reference.py
  - docs/scripts/tables.py
watch: [src]

# Nothing here may ask the network: no web fonts, and no repo_url, whose stars the theme would fetch.
theme:
  name: material
  font: false
  icon: {logo: material/fish}
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.top]
extra:
  generator: false
  polyfills: [search/offline.js]
extra_css: [assets/manual.css]

markdown_extensions:
  - def_list
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search:
      separator: '[\s\-,.:=()\[\]/]+'  # So that a word finds the keys that hold it.
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          paths: [src]
          options:
            filters: ["!^_", "!^model_(config|post_init)$"]
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - choosing.md
  - Guides:
      - sam.md
      - stock-synthesis.md
      - guides/catch-and-index.md
      - guides/life-history.md
      - guides/ices.md
      - clusters.md
      - guides/python-and-r.md
      - guides/own-operating-model.md
      - migrating.md
  - Using it:
      - formats.md
      - assess.md
      - forecast.md
      - studies.md
      - tuning.md
      - results.md
      - warnings.md
      - extending.md
      - upgrading.md
  - Methods:
      - methods/sources.md
      - methods/loop.md
      - methods/operating-models.md
      - methods/stock-synthesis.md
      - methods/recruitment.md
      - methods/reference-points.md
      - methods/xsa.md
      - methods/vpa.md
      - methods/adapt.md
      - methods/collie-sissenwine.md
      - methods/multispecies.md
      - methods/statistical-assessments.md
      - methods/state-space-options.md
      - methods/diagnostics.md
      - methods/production.md
      - methods/spict.md
      - methods/data-limited.md
      - methods/without-ages.md
      - methods/lengths-to-ages.md
      - methods/indices.md
      - methods/sexes-areas-fleets.md
      - methods/fisheries.md
  - Validation:
      - Published evaluations: validation/published.md
      - XSA and the loop: validation/loop.md
      - Reference points: validation/reference-points.md
      - The VPA family: validation/vpa.md
      - Further estimators: validation/estimators.md
      - The diagnostics: validation/diagnostics.md
      - Forecasts, ADAPT and retrospectives: validation/forecast.md
      - Options of forecasts, recruitment and indices: validation/forecast-methods.md
      - Statistical assessments: validation/statistical-assessments.md
      - The state-space model's options: validation/state-space-options.md
      - SAM's files: validation/sam.md
      - Stock Synthesis: validation/stock-synthesis.md
      - Data-limited methods: validation/data-limited.md
      - SPiCT: validation/spict.md
      - Assessments without ages or catches: validation/without-ages.md
      - Variants of the production models: validation/production-variants.md
      - Indices, and lengths to ages: validation/indices-and-lengths.md
      - Reading files: validation/reading.md
  - Settings:
      - reference/settings.md
      - reference/settings/study.md
      - reference/settings/operating_model.md
      - reference/settings/scenario.md
      - reference/settings/observation.md
      - reference/settings/implementation.md
      - reference/settings/assessment.md
      - reference/settings/rule.md
      - reference/settings/cluster.md
      - reference/settings/commands.md
  - Python API:
      - reference/api.md
      - reference/api/experiments.md
      - reference/api/mse.md
      - reference/api/operating_models.md
      - reference/api/procedures.md
  - performance.md
  - limits.md
  - architecture.md

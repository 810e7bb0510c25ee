site_name: fisheries-mse
site_description: Management strategy evaluation for fisheries, in Python
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - choosing.md
  - Using it:
      - formats.md
      - sam.md
      - assess.md
      - forecast.md
      - studies.md
      - tuning.md
      - clusters.md
      - results.md
      - warnings.md
      - extending.md
      - migrating.md
      - upgrading.md
  - Methods:
      - methods/loop.md
      - methods/operating-models.md
      - methods/recruitment.md
      - methods/reference-points.md
      - methods/xsa.md
      - methods/vpa.md
      - methods/adapt.md
      - methods/statistical-assessments.md
      - methods/state-space-options.md
      - methods/diagnostics.md
      - methods/production.md
      - methods/data-limited.md
      - methods/without-ages.md
      - methods/lengths-to-ages.md
      - methods/indices.md
      - methods/fisheries.md
  - Validation:
      - validation/published.md
      - validation/loop.md
      - validation/reference-points.md
      - validation/vpa.md
      - validation/forecast.md
      - validation/statistical-assessments.md
      - validation/state-space-options.md
      - validation/data-limited.md
      - validation/without-ages.md
      - validation/indices-and-lengths.md
      - validation/reading.md
  - performance.md
  - limits.md
  - architecture.md

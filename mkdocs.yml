site_name: bayescensor
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Input files: input.md
  - Priors: priors.md
  - Reading a report: reports.md
  - Reconstruction: reconstruction.md
  - Regression, trends and imputation: regression.md
  - Simulation studies and planning: studies.md
  - Study results: results.md
  - Methods: methods.md
  - Coming from other tools: other-tools.md
  - Validation: validation.md
  - Performance: performance.md
  - Formats and limits: formats.md
  - API and commands: reference.md
  - Architecture: architecture.md

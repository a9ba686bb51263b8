# The manual as a site: `python run.py docs` builds it into site/.
site_name: xfrag
# Links then lead to files, so the site also works without a server.
use_directory_urls: false
exclude_docs: "*.py"

nav:
  - Home: index.md
  - Guides: [curves.md, series.md, cubes.md]
  - recipes.md
  - glossary.md
  - Topics: [data.md, context.md, methods.md, records.md, uncertainty.md, dask.md, from-r.md]
  - Reference:
      - api.md
      - reference/curves.md
      - reference/series.md
      - reference/models.md
      - reference/data.md
      - reference/plots.md
      - model-file.md
  - Maths:
      - maths.md
      - maths/paper.md
      - maths/likelihood.md
      - maths/context.md
      - maths/effects.md
      - maths/constraints.md
      - maths/domain.md
      - maths/errors.md
      - maths/summaries.md
      - maths/series.md
      - maths/blend.md
      - maths/cubes.md
      - maths/time.md
  - Figures: [accuracy.md, speed.md, benchmarks.md]
  - code.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

# The browser fetches this to set the formulas.
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3.2.2/es5/tex-chtml.js

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Import the package, since xfrag/_docstrings.py completes the docstrings then.
            force_inspection: true
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

site_name: regret-pg
site_description: Learning to play imperfect-information games
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that the site fetches nothing
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

hooks: [scripts/docs/hooks.py]

extra:
  polyfills: [search.js]  # loaded ahead of the theme's script

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [envs, agents, rpg]
            docstring_style: null
            show_root_heading: true
            show_source: false
            extensions: [scripts/docs/reference.py:FieldComments]
            show_bases: false
            show_labels: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub does

# tests/test_docs.py runs the pages' commands in this order.
nav:
  - Home: index.md
  - tutorial.md
  - glossary.md
  - Training:
      - algorithms.md
      - plan.md
      - published.md
      - results.md
      - inspecting.md
      - large-games.md
      - search.md
      - opponents.md
      - clusters.md
      - experiments.md
  - Your own parts:
      - networks.md
      - own-games.md
      - extending.md
      - own-code.md
      - adapters.md
  - Regret minimisation:
      - solvers.md
      - regret.md
      - laminar.md
      - meta.md
  - Reference:
      - commands.md
      - settings.md
      - games.md
      - formats.md
      - runs.md
      - Python API:
          - api/rpg.md
          - api/rpg.agents.md
          - api/rpg.regret.md
          - api/rpg.laminar.md
          - api/rpg.meta.md
          - api/rpg.river.md
  - Development:
      - architecture.md
      - contributing.md
      - changelog.md

site_name: genstab
site_description: Proved entanglement witnesses for states built from any Cirq gates
use_directory_urls: false
exclude_docs: _build/
not_in_nav: api/names/
hooks: [docs/_build/hooks.py]
extra_css: [style.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.snippets: { check_paths: true, base_path: !relative $config_dir }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/_build/doctests.py]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - Overview: tutorials/README.md
      - tutorials/1_bell_pair.md
      - tutorials/2_generalized_stabilizers.md
      - tutorials/3_your_own_state.md
      - tutorials/4_inequalities.md
      - tutorials/5_devices.md
      - tutorials/6_laboratory_counts.md
      - tutorials/7_beyond_fidelity.md
      - tutorials/8_random_settings_and_new_kinds.md
      - tutorials/9_openfermion_and_qiskit.md
  - Guide: [states.md, choosing.md, running.md, devices.md, counts.md, reports.md, witnesses.md, extending.md]
  - Reference: [glossary.md, conventions.md, cli.md, formats.md, limits.md, benchmarks.md, architecture.md]
  - Methods:
      - methods/statistics.md
      - methods/readout.md
      - methods/alpha.md
      - methods/bounds.md
      - methods/groups.md
      - methods/randomized.md
      - methods/transpose.md
      - methods/simulation.md
      - paper.md
  - API:
      - api/genstab.md
      - api/genstab.states.md
      - api/genstab.gates.md
      - api/genstab.graphs.md
      - api/genstab.entanglement.md
      - api/genstab.designs.md
      - api/genstab.witnesses.md
      - api/genstab.search.md
      - api/genstab.execution.md
      - api/genstab.io.md
      - api/genstab.plotting.md
      - api/genstab.testing.md

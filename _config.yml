title: Feature detection in lateral predictive coding
author: the lpcnb contributors
copyright: "2026"
exclude_patterns: [".*", _build, dist, lpcnb, lpcnb-lab, tests, benchmarks, mutants, soak]

# The extension below runs every chapter under papermill, so Jupyter Book runs none itself.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - lpcnb.book.extension
  config:
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    nitpicky: true
    math_numfig: true
    math_eqref_format: "({number})"
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_google_docstring: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    default_role: code
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
    html_context:
      default_mode: auto

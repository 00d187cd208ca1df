"""The site: ``sphinx-build docs site``."""

import sparse_rankone

project = "sparse_rankone"
release = sparse_rankone.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
myst_heading_anchors = 3

default_role = "literal"  # the docstrings put names in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True  # makes napoleon escape the underscore that ends `coef_`


def skip_inherited(app, what, name, member, skip, options):
    """Leave out scikit-learn's methods, whose docstrings link into its own site."""
    return True if (getattr(member, "__module__", None) or "").startswith("sklearn.") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_inherited)

"""Sphinx settings for `make book`, which renders the notebooks with their saved
outputs. What is our own is in _sphinx/.
"""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

project = html_title = "proteoquant"
extensions = ["myst_nb", "sphinx-mathjax-offline", "_sphinx.extension"]
exclude_patterns = ["**/.ipynb_checkpoints", ".ipynb_checkpoints", "_sphinx"]
html_theme = "furo"
html_static_path = ["_sphinx/static"]
html_css_files = ["book.css"]
html_js_files = [("fit.js", {"defer": "defer"})]
html_show_copyright = html_copy_source = False
html_secnumber_suffix = "\N{EN SPACE}"
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath", "deflist"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

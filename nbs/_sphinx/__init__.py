"""What turns the notebooks into the site, and tidies them for JupyterLab."""

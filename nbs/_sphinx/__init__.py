"""What turns the notebooks into the site."""

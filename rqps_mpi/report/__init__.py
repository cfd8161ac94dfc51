"""Tables, plots, files and the HTML page."""

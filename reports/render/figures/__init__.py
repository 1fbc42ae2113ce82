"""Each figure is plain data, which the page draws with Plotly, and files with Matplotlib."""

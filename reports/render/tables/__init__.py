"""Each table is built once, and written as HTML, Markdown, LaTeX or CSV."""

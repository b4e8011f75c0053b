"""The figures behind `paper_figures.py`. `catalogue` lists them; start there."""

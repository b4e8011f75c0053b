"""Arrays and results to figures. Nothing here needs a display."""

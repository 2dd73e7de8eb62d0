"""Self-contained HTML reports and the terminal's text. They format and draw what `summary` has computed."""

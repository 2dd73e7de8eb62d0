"""`spintomo inspect`, and the summary of what was read that it shares with the reports."""

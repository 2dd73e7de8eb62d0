"""`spintomo reconstruct`: command.py reads the flags, job.py runs the steps, and page.py shows the summary."""

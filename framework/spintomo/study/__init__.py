"""From a scenario to trials, stored results and verdicts."""

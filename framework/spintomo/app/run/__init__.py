"""`spintomo run`, `report` and `simulate`: the commands that take a scenario."""

"""What an estimator will give on average, and how it will scatter, with no simulation."""

"""From shots to conclusions: fits, error bars, claims, calibration and diagnosis."""

"""spintomo's own versioned files: shots, estimates and noises."""

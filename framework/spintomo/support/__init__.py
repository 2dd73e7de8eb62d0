"""What every other package leans on: errors, notes, options, limits, budgets and progress bars."""

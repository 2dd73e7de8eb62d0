"""What the reports share: self-contained HTML pages, their pictures and their tables."""

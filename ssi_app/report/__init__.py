"""Reports: what they hold, their page, their plots and their tables."""

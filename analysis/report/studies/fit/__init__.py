"""The page that compares a fitted scenario with its log."""

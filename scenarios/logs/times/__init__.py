"""From a column of text to minutes on one clock."""

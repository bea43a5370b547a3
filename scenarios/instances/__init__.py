"""Instance files, for `solve` and `lots`."""

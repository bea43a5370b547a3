"""The command line. Each command calls a public function and prints its result."""

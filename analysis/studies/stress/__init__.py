"""Where policies break: ladders of rising stress, and a search for their worst days."""

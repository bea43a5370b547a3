"""What every kind of input needs: files, YAML, quantities, validation and limits."""

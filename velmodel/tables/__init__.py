"""Travel-time and take-off tables: building, storing and reading them."""

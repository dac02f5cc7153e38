"""``python -m shingen``."""

from shingen.cli.main import main

main()

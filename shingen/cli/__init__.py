"""The command line. Commands import their workflows only when run, so that help is quick."""

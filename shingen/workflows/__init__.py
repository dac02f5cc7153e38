"""The jobs that join the packages. Each takes a project, and is one command."""

"""Errors that a user can act on. The command line prints these without a traceback."""

from pathlib import Path


class ShingenError(Exception):
    """Something the user can put right. The message gives the cause and the remedy."""


class InputError(ShingenError):
    """A fault in an input file, with its place."""

    def __init__(self, cause: str, path: Path | str, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"

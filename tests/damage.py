"""Files as people save them, and as faults damage them."""

import logging
import random
import re
import signal
import warnings
from contextlib import contextmanager

from shingen_base import ShingenError

_WORDS = [
    b"",
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e999",
    b"1e-320",
    b"9" * 20,
    b"x",
    b'"',
    b"\xff\xfe",
    b"1.2.3",
    b"-",
]
_TOKEN = re.compile(rb"[\w.+-]+")
_PATIENCE_S = 60

SAVINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "shift-jis": lambda text: text.encode("cp932"),
    "euc-jp": lambda text: text.encode("euc_jp"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "empty rows at the end": lambda text: (text + "\n\n").encode(),
}
"""From a text to its bytes, in ways that must not change what any reader gives."""


def _damaged(content, rng):
    at, lines = rng.randrange(len(content)), content.splitlines(keepends=True)
    line, token = (
        rng.randrange(len(lines)),
        rng.choice([*_TOKEN.finditer(content)] or [re.match(b"", b"")]),
    )
    word = rng.choice(_WORDS)
    return rng.choice(
        [
            content[:at],
            content[at:],
            content[:at] + content[at + 1 :],
            content[:at] + rng.randbytes(1) + content[at + 1 :],
            content[:at] + rng.randbytes(8) + content[at + 8 :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            b"".join(rng.sample(lines, len(lines))),
            content[: token.start()] + word + content[token.end() :],
            content[: token.start()] + word + content[token.end() :],
            content[: token.start()]
            + word.rjust(len(token[0]))[: len(token[0])]
            + content[token.end() :],
        ]
    )


@contextmanager
def _quietly_and_in_time():
    def give_up(*_):
        raise AssertionError(f"the reader ran for over {_PATIENCE_S} s")

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(_PATIENCE_S)
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def assert_survives_damage(path, read, count=40, seed=0):
    """``read()`` succeeds on the file. On damaged copies it may also raise a ``ShingenError``."""
    content, rng, refused = path.read_bytes(), random.Random(seed), 0
    read()
    try:
        for _ in range(count):
            path.write_bytes(damaged := _damaged(content, rng))
            try:
                with _quietly_and_in_time():
                    read()
            except ShingenError:
                refused += 1
            except Exception as error:
                error.add_note(f"{path.name} held {damaged[:3000]!r}")
                raise
    finally:
        path.write_bytes(content)
    assert refused, "no damage was noticed"

"""What people and scripts type by mistake."""

_NUMBERS = ["0", "-1", "0.5", "1e-5", "1e-320", "90", "-90", "360", "1e6", "1e9", "1e308"]
_WORDS = ["nan", "inf", "-inf", "9" * 30, "", "\x00", "<b>$x^$</b>", "地震", "1/2/3", "'", "%s"]
_DATES = ["0001-01-01", "1600-01-01", "2021-02-30", "2025-01-01T00:00+99:00", "9999-12-31T23:59:60"]


def odd_values(rng, usual, count):
    """Odd texts for an option. In one such as LON/LAT, most change a single number."""
    parts = usual.split("/")
    choices = _DATES + _WORDS[:7] if "-" in usual else _NUMBERS + _WORDS
    for odd in rng.sample(choices, min(count, len(choices))):
        at = rng.randrange(len(parts))
        yield "/".join([*parts[:at], odd, *parts[at + 1 :]]) if rng.random() < 0.9 else odd

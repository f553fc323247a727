"""The types of the values that flags take."""

import argparse
import re
from collections.abc import Callable
from typing import Any

_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


def at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"\d{1,18}", text.strip()) or int(text) < least:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {least} or more")
        return int(text)

    return parse


natural = at_least(0)


def milliseconds(text: str) -> float:
    """As seconds."""
    return at_least(1)(text) / 1000


def size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)(?:i?b)?", text.strip().lower(), re.ASCII)
    amount = int(float(match[1]) * _UNITS[match[2]]) if match else 0
    if amount < _UNITS["m"]:
        raise argparse.ArgumentTypeError(f"'{text}' is not a size of at least 1M, such as 500M or 2G")
    return amount


def setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, the value being TOML or else plain text."""
    import tomllib

    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()

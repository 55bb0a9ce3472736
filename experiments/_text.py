"""Values and lists as people type and read them."""

from collections.abc import Mapping, Sequence
from typing import Any


def as_text(value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, list | tuple):
        return f"[{','.join(as_text(item) for item in value)}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{as_text(item)}" for name, item in value.items()) + "}"
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def as_settings(settings: Mapping[str, Any]) -> str:
    """As in " (a = 1, b = 2)", to follow a name."""
    shown = [f"{name} = {as_text(value)}" for name, value in settings.items() if value is not None]
    return f" ({', '.join(shown)})" if shown else ""

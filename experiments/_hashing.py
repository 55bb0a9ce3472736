"""Keys for settings and contents."""

import hashlib
import json

import joblib


def key_of(*parts: object) -> str:
    """32 hex digits that change with any of the parts, but not with the order of mappings."""
    text = json.dumps(parts, sort_keys=True, default=joblib.hash)
    return hashlib.sha256(text.encode()).hexdigest()[:32]

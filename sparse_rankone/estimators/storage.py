"""The version of the format in which estimators are pickled. docs/storage.md describes it."""

from typing import Any

FORMAT_VERSION = 1
KEY = "_format_version"


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's attributes, as they are stored."""
    return state | {KEY: FORMAT_VERSION}


def unstamp(state: dict[str, Any], owner: str) -> dict[str, Any]:
    """The attributes in a stored state. Raises ValueError unless its format can be read."""
    version = state.get(KEY)
    if not isinstance(version, int) or version < 1:
        raise ValueError(
            f"This stored {owner} has no valid format version, so sparse_rankone cannot tell how "
            "to read it. Fit it again."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {owner} was stored in format {version} by a newer sparse_rankone, and this one "
            f"reads formats up to {FORMAT_VERSION}. Upgrade sparse-rankone, or fit it again."
        )
    return {name: value for name, value in state.items() if name != KEY}

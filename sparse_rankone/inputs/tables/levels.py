"""The levels of a factor: learned in `fit`, and looked up in `predict`."""

import re
import unicodedata
from typing import Any, TypedDict

import numpy as np

from ..limits import MAX_LEVELS
from ..warn import warn
from .columns import Labels

ID_SHARE = 0.9  # a factor with more levels than this share of the rows tells rows apart
FEW_DOSES = 20  # more levels than this, such as "45 kg", are measurements and not a few doses

_SIGNS = r"""[-−+(='"\s$€£¥]*"""
_NUMBER = re.compile(
    rf"""{_SIGNS}(\d[\d\s,.'’_]*|[.,]\d+)([eE][-+]?\d+)?[-)"\s%$€£¥]*|\s*[-+]?inf(inity)?\s*""",
    re.IGNORECASE,
)
_MEASURE = re.compile(rf"{_NUMBER.pattern}|{_SIGNS}\d[\d,.]*\s+[^\d\s]+\s*", re.IGNORECASE)
_MONTH = r"(\d\d?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?)"
_DATE = re.compile(
    rf"\s*(\d{{4}}[-/.]{_MONTH}[-/.]\d\d?|(\d\d?[-/. ]+{_MONTH}|{_MONTH}[-/. ]+\d\d?)[-/., ]+"
    r"(\d\d|\d{4}))([T\s].*)?",
    re.IGNORECASE,
)


class Levels(TypedDict):
    """What a fitted model keeps of a factor."""

    values: list  # the reference first
    commonest: int


def learn_levels(labels: Labels, label: str) -> Levels:
    """The levels that occur, in the order of their type or else sorted."""
    counts = np.bincount(labels.codes, minlength=len(labels.values))
    places = np.flatnonzero(counts).tolist()
    if not labels.ordered:
        places.sort(key=lambda place: (isinstance(labels.values[place], str), labels.values[place]))
    values, counts = [labels.values[place] for place in places], counts[places]
    if not labels.declared:
        _refuse_disguises(values, counts, label)
    _check_count(len(values), len(labels.codes), label)
    _warn_of_twins(values, label)
    # Ties go by the text, so that the order of the levels changes no prediction.
    commonest = min(np.flatnonzero(counts == counts.max()), key=lambda place: str(values[place]))
    return {"values": values, "commonest": int(commonest)}


def level_codes(labels: Labels, levels: Levels, label: str, matters: bool = True) -> np.ndarray:
    """Each row's level. A new one counts as the commonest, with a warning if that `matters`."""
    known: dict[Any, int] = {str(value): place for place, value in enumerate(levels["values"])}
    known |= {value: place for place, value in enumerate(levels["values"])}
    places = [known.get(value, known.get(str(value), -1)) for value in labels.values]
    codes = np.array(places, dtype=np.intp)[labels.codes]
    is_new = codes < 0
    if matters and is_new.any():
        new = [labels.values[code] for code in np.unique(labels.codes[is_new])[:3]]
        warn(
            f"{label} has levels that fit did not see, such as {', '.join(map(repr, new))}, in "
            f"{is_new.sum()} row(s). Those are predicted as for its commonest level, "
            f"{levels['values'][levels['commonest']]!r}. Correct their spelling, merge rare "
            "levels, or fit on rows that have them."
        )
    codes[is_new] = levels["commonest"]
    return codes


def _refuse_disguises(values: list, counts: np.ndarray, label: str) -> None:
    """Text is no factor if most of its rows, or most of its values, spell dates or numbers."""
    sample = slice(None, None, len(values) // MAX_LEVELS + 1)
    texts, counts = [str(value) for value in values[sample]], counts[sample]
    number = _MEASURE if len(values) > FEW_DOSES else _NUMBER
    for pattern, what, mend in [
        (_DATE, "dates", "Turn them into numbers, such as days, or drop the column"),
        (number, "numbers", "Convert it to numbers, minding decimal commas and other marks"),
    ]:
        fits = np.array([pattern.fullmatch(text) is not None for text in texts])
        if 2 * counts[fits].sum() > counts.sum() or 2 * fits.sum() > len(fits):
            other = "" if fits.all() else f", and other text, such as {texts[np.argmin(fits)]!r}"
            raise ValueError(
                f"{label} holds text that spells {what}, such as {texts[np.argmax(fits)]!r}"
                f"{other}. {mend}. If they are labels, give the column a category type, as with "
                "astype('category')."
            )


def _check_count(n_levels: int, n_rows: int, label: str) -> None:
    if n_levels > max(ID_SHARE * n_rows, 2):
        raise ValueError(
            f"{label} has {n_levels:,} levels in {n_rows:,} rows, as an identifier has, so it "
            "could fit any y and predict nothing. Drop the column, or merge its levels."
        )
    if n_levels > MAX_LEVELS:
        raise ValueError(
            f"{label} has {n_levels:,} levels, and the limit is {MAX_LEVELS:,}. Merge the rare "
            "ones, or drop the column."
        )


def _warn_of_twins(values: list, label: str) -> None:
    seen: dict[str, Any] = {}
    for value in values:
        key = "".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
        if key in seen:
            warn(
                f"{label} has levels that differ only in case, spaces or encoding, such as "
                f"{seen[key]!r} and {value!r}. They are fitted as different levels. If they are "
                "one, spell them alike, as with str.strip().str.lower()."
            )
            return
        seen[key] = value

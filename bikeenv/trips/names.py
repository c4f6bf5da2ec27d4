"""Comparing ids and names that different programs have written."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

_BLANKS = frozenset({"", "null", "\\n", "na", "n/a", "#n/a", "nan", "none", "-"})
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")
_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")


def tidy(text: str | None) -> str:
    """A cell without what cannot be seen in it. A word for "no value" becomes empty."""
    text = " ".join(_CONTROLS.sub("", unicodedata.normalize("NFC", text or "")).split())
    return "" if text.casefold() in _BLANKS else text


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("\u2019", "'")


def id_key(station_id: str) -> str:
    """Equal for 7406 and 7406.0. Zeros count elsewhere: 030 is not 30, 5379.10 is not 5379.1."""
    key = name_key(station_id)
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def unpadded_key(station_id: str) -> str:
    """Like `id_key`, but also equal for 030 and 30."""
    key = id_key(station_id)
    return (key.lstrip("0") or "0") if _WHOLE_NUMBER.fullmatch(key) else key


def plain_letters(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def nearest(query: str, known: Mapping[str, Iterable[str]], limit: int = 3) -> list[str]:
    """The keys of `known` that have a spelling like `query`, best first."""
    wanted = plain_letters(query)
    matcher = SequenceMatcher(b=wanted)

    def likeness(spelling: str) -> float:
        text = plain_letters(spelling)
        matcher.set_seq1(text)
        if wanted and wanted in text:
            return 1 + matcher.ratio()
        return matcher.ratio() if matcher.quick_ratio() >= 0.6 else 0

    scores = {key: max(map(likeness, spellings), default=0) for key, spellings in known.items()}
    return sorted((key for key in scores if scores[key] >= 0.6), key=lambda k: -scores[k])[:limit]

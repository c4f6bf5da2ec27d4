"""Comparing ids, names and numbers that different programs have written."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

from bikeenv.inputs.checks import MAX_VALUE

_BLANKS = frozenset({"", "null", "\\n", "na", "n/a", "#n/a", "nan", "none", "-"})
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")
_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")
_NUMBER = re.compile(r"[+-]?[0-9]+([.,][0-9]*)?(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def tidy(text: str | None) -> str:
    """A cell without what cannot be seen in it. A word for "no value" becomes empty."""
    text = " ".join(_CONTROLS.sub("", unicodedata.normalize("NFC", text or "")).split())
    return "" if text.casefold() in _BLANKS else text


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("\u2019", "'")


def name_words(name: str) -> tuple[str, ...]:
    """Equal for "Oak St. & Elm" and "OAK ST and ELM"."""
    return tuple(word for word in re.findall(r"\w+", name_key(name)) if word != "and")


def id_key(station_id: str) -> str:
    """Equal for 7406 and 7406.0. Zeros count elsewhere: 030 is not 30, 5379.10 is not 5379.1."""
    key = name_key(station_id)
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def unpadded_key(station_id: str) -> str:
    """Like `id_key`, but also equal for 030 and 30."""
    key = id_key(station_id)
    return (key.lstrip("0") or "0") if _WHOLE_NUMBER.fullmatch(key) else key


def whole_number_in(cell: str | None) -> int | None:
    """The value of 12, 12.0, 12,0 or 1.2E+01. None for anything else, also the ambiguous 1.000."""
    text = unicodedata.normalize("NFKC", tidy(cell)).replace("\u2212", "-")
    if not _NUMBER.fullmatch(text) or _THOUSANDS_OR_DECIMALS.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return int(number) if number.is_integer() and abs(number) <= MAX_VALUE else None


def alike(one: str, other: str) -> bool:
    """Whether two names differ only by order, accents, or letters and words left out."""
    names = name_key(one), name_key(other)
    # Dropping accented letters also matches a name that was saved in the wrong encoding.
    latin = all(2 * len(re.findall("[a-z0-9]", name)) >= len(name) for name in names)
    words = [re.findall("[a-z0-9]+" if latin else r"\w+", name) for name in names]
    numbers = [set(re.findall(r"\d+", name)) for name in names]
    if not (numbers[0] <= numbers[1] or numbers[1] <= numbers[0]):
        return False
    short, long = sorted(map("".join, words), key=len)
    letters = iter(long)
    abridged = short[:1] == long[:1] and all(letter in letters for letter in short)
    return abridged or short in long or sorted(words[0]) == sorted(words[1])


def respelled(one: str, other: str) -> bool:
    """Stricter than `alike`: "Old Quay East" may be another place, but not "Old Quay (temp)"."""
    bare = (re.sub(r"\(.*?\)|\band\b", "", name_key(name)) for name in (one, other))
    words = [[word for word in name.split() if any(map(str.isalpha, word))] for name in bare]
    same_letters = "".join(name_words(one)) == "".join(name_words(other))
    return alike(one, other) and (same_letters or len(words[0]) == len(words[1]))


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

"""What one cell of a user's table holds: a number in any usual spelling, a date or a maturity, or words."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal

MISSING = frozenset({"", "-", "--", "–", "—", ".", "..", "...", "…", "na", "n/a", "n.a.", "#n/a", "nan", "null", "nd"})

_SIGNS = {"%": 2, "‰": 3, "‱": 4}
# What a program writes where a value failed, such as a spreadsheet's #REF!.
_FAILED = re.compile(r"#[^\s]+[!?]|#n/?[av]|[-+]?inf(inity)?")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
# The first group may be followed by pairs, as in the Indian 1,00,000.
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}(?:(,)(?:\d\d,)*|([ '.]))\d{3}(?:(?:\2|\3)\d{3})*)(?:([.,])(\d*))?", re.ASCII)
_SIMPLE = re.compile(r"-?\d{1,30}(\.\d{1,30})?%?", re.ASCII)  # Most cells, which need no closer look.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_IN_BRACKETS = re.compile(r"([$€£¥]?) ?\(([^()+-]+(?:[eE][-+]\d+)?)\) ?([%‰]?)")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'"})
# Ages such as 110+, maturities such as 6M, and dates such as 2020-01-31, 31 Jan 2020 or Jan 2020.
_KEY = re.compile(r"[<>≤≥= ]*\d[\d\W]*(?:[^\W\d]{1,9}[\d\W]*)?[zZ]?|[^\W\d]{3,9}\.?[ /-]\d{2,4}(,? \d{4})?|[qQ]\d\W\d+")
_THOUSAND = r"[ ,.']?000"
_POWER = r"(?:10\^|1e)[-−]?0?"
_SUPERSCRIPTS = re.compile(r"(?<=10)(?=⁻?[³⁴⁵⁶])")
_UNITS = (
    (6, rf"1{_THOUSAND}{_THOUSAND}|{_POWER}6|million"),
    (5, rf"100{_THOUSAND}|{_POWER}5|hundred thousand"),
    (4, rf"10{_THOUSAND}|{_POWER}4|ten thousand"),
    (3, rf"1{_THOUSAND}|{_POWER}3|thousand|tausend|duizend|mille|mila?\b"),
    (2, r"100|hundred|cent[o]?\b|ciento"),
)


def parse(text: str, decimal: str = ".", scale: int = 0) -> float | None:
    """The number that `text` spells, or None.

    `decimal` settles only a number such as 1,234, which reads either way. A sign such as % is applied, and a number
    without one is divided by 10^scale. Brackets make it negative, as accountants write it.
    """
    text, scale = _without_sign(text, scale)
    if len(text) > 400:
        return None
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (_EITHER_WAY.fullmatch(text) and decimal in text):
        if grouped[4] and grouped[4] == (grouped[2] or grouped[3]):
            return None
        text = re.sub(r"[ ',.]", "", grouped[1]) + "." + (grouped[5] or "")
    elif not text.endswith(","):
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    number = float(Decimal(text).scaleb(-scale)) if scale else float(text)  # Decimal: 4.1% is the same float as 0.041.
    return number if math.isfinite(number) else None


def reads_either_way(text: str) -> bool:
    """Whether the one mark in a number, as in 1,234, could be a decimal mark or could part thousands."""
    return bool(_EITHER_WAY.fullmatch(_without_sign(text, 0)[0]))


def decimal_mark(text: str) -> str:
    """The decimal mark that a number gives away, or "" if it gives none away."""
    text = _without_sign(text, 0)[0]
    marks = [character for character in text if character in ".,"]
    if not marks or _EITHER_WAY.fullmatch(text) or parse(text) is None:
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def has_sign(text: str) -> bool:
    """Whether a number carries its own % or ‰."""
    return text.removesuffix(")")[-1:] in _SIGNS or text[:1] in _SIGNS


def is_number(text: str) -> bool:
    """Whole numbers in brackets do not count, because (1), (2), (3) and (1,000) more often stand among headings."""
    if text[:1] == "(" and re.fullmatch(r"\((\d+|10*([ ,.']000)+)\)", text):
        return False
    return bool(_SIMPLE.fullmatch(text)) or parse(text) is not None


def is_value(text: str) -> bool:
    """Whether a cell is a number, or is like one in labelling a row: an age, a maturity or a date."""
    return len(text) <= 40 and (is_number(text) or bool(_KEY.fullmatch(text)))


def is_label(text: str) -> bool:
    """Whether a cell is words, such as "Total", rather than a value or a mistyped one."""
    if text.casefold() in MISSING or _FAILED.fullmatch(text.casefold()):
        return False
    return bool(re.search(r"[^\W\d_]{2}", text)) and not text[0].isdigit() and not is_value(text)


def words(text: str) -> list[str]:
    """The words and numbers of a heading or a name, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def stated_scale(heading: str) -> int | None:
    """The power of ten that a heading says its numbers are multiplied by: 2 for "(%)", 3 for "1000 qx"."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("^", heading[:1000])).casefold()
    text = text.replace("_", " ")
    if re.search(r"‱|\bbps?\b|\bbasis points?\b", text):
        return 4
    if re.search(r"‰|\b[o0]/[o0]{2}\b|%[o0]\b|\bp(er|ro)-?mil(?!lion)|промил|千分", text):
        return 3
    for scale, amount in _UNITS:
        after = rf"(\b(per|pro|pour|por|par|je|na|in|times)|[*×/]|(\b|(?<=[qm]x))x|\b[qm]x) ?({amount})(?![ ,.']?\d)"
        before = rf"(?<![\d,.'])(?<!\d )({amount}) ?[*×·x]? ?[qm] ?[(\[]?[xy]?\b"
        alone = rf"[(\[]{_POWER}{scale}[)\]]"
        if re.search(f"{after}(?! ?%)|{before}|{alone}", text):
            return scale
    # "80% male" and "4 % interest" describe the table, not its unit.
    return 2 if re.search(r"(?<!\d)(?<!\d )%|\b(percent|pct|prozent|procent|pourcent|porcent)|\d{4} ?%", text) else None


def _without_sign(text: str, scale: int) -> tuple[str, int]:
    # A footnote's mark, as in 0.2¹, must not become a digit.
    if not text.isascii() and not any(sign.isdigit() and not sign.isdecimal() for sign in text):
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if "(" in text and (bracketed := _IN_BRACKETS.fullmatch(text)):
        inner, scale = _without_sign(bracketed[2].strip() + bracketed[3], scale)
        return f"-{inner}", scale
    if text[-1:] in _SIGNS:
        return text[:-1].rstrip(), _SIGNS[text[-1]]
    if text[:1] in _SIGNS:  # As Turkish writes it.
        return text[1:].lstrip(), _SIGNS[text[0]]
    return text.strip("$€£¥ "), scale

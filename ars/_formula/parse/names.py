"""What a name suggests: several things run together, as ``πx`` or ``lnx``; data; a parameter."""

from __future__ import annotations

import re
from collections.abc import Collection

from ars._formula.parse.dialects import ELEMENTARY, lookup

_GREEK = "alpha|beta|gamma|delta|theta|kappa|lambda|mu|nu|pi|rho|sigma|tau|phi|omega"
_WORDS = frozenset({"cost", "expo", "logo", "logs", "sine", "sing", "sink", "tank", "xi"})
_LETTER = r"[^\W\d_]"
_LONGEST = 24
_CALLS = frozenset({*ELEMENTARY, "log1p", "expm1", "lgamma"})
_FUNCTION = "|".join(sorted(_CALLS, key=len, reverse=True))
_PARAMETER = re.compile(
    rf"""(?:log|ln)?_?
    (?:{_GREEK}|[αβγδηθκλμνρστφψω]|eta|psi|lam|lamb|lambd|lamda|lmbda|sig|p|prob
      |rate|hazard|intensity|scale|shape|loc|location|mean|sd|std|var|variance|prec|precision
      |df|dof|dispersion|concentration|par|param|parameter)
    _?\d?""",
    re.VERBOSE | re.IGNORECASE,
)


def is_usual_for_parameter(name: str) -> bool:
    return _PARAMETER.fullmatch(name) is not None


def is_usual_for_data(letter: str) -> bool:
    return letter.lower() in "dkntuwxyz"


def pieces(name: str, known: Collection[str]) -> list[str]:
    """Return ``name`` cut into known symbols, constants and functions, or an empty list."""
    if name in _WORDS or len(name) > _LONGEST or lookup(name):
        return []
    found = []
    while name:
        starts = (name[:length] for length in range(len(name), 0, -1))
        part = next((s for s in starts if s in known or s in (*ELEMENTARY, "π", "pi", "e")), "")
        if not part:
            return []
        found.append(part)
        name = name[len(part) :]
    return found


def certain_pieces(name: str, known: Collection[str], following: str) -> list[str]:
    """Return the `pieces` of an undeclared name if it can hardly be a name, and else itself.

    Latin letters alone, as in ``bx``, may well be a parameter that was left undeclared.
    """
    if name in ("πi", "πj", "πk") and name[1] not in known:  # with a subscript
        return [name]
    if re.fullmatch(rf"π{_LETTER}|{_LETTER}π", name) and name[0] not in "Δδ":
        return list(name)
    parts = pieces(name, known)
    functions = [part for part in parts if part in ELEMENTARY]
    if not parts or re.search(r"log(2|10)(?!$)", name):  # log2x is log2(x) or log(2*x)
        return [name]
    if functions:
        return parts if (parts[-1] in ELEMENTARY) == (following == "(") else [name]
    if "e" in parts and "e" not in known:
        return parts if parts.index("e") == len(parts) - 1 and following == "**" else [name]
    return [name] if name.isascii() else parts


def other_reading(name: str, known: Collection[str], unused: Collection[str] = ()) -> str | None:
    """Return what ``name`` may have been before its signs were lost; None for a plain name.

    ``unused`` holds the parameters that appear nowhere else.
    """
    name = re.sub(rf"(?i){_FUNCTION}|pi", lambda found: found[0].lower(), name)  # as calls are read
    if name in _WORDS or lookup(name) or re.fullmatch(_GREEK, name) or len(name) > _LONGEST:
        return None
    parts = pieces(name, known)
    if len(parts) < 2 or "e" in parts:
        parts = re.findall(rf"{_FUNCTION}|{_GREEK}|\d+|.", name)
        if not _looks_joined(parts, unused):
            return None
    written = ""
    for last, part in zip(["", *parts], parts, strict=False):
        if last in _CALLS:
            written += "("
        elif part.isdigit() or last == "e":
            written += "^"
        elif last:
            written += "*"
        written += part
    return written + ")" * written.count("(")


def _looks_joined(parts: list[str], unused: Collection[str]) -> bool:
    """Whether the parts of a name look more like those of x2, ax or logp than like a word's."""
    if len(parts) < 2 or not all(p.isalnum() and p not in ("0", "1") for p in parts):
        return False
    if "x" in parts or "π" in parts:
        return sum(re.fullmatch("[a-wyzA-Z]|[^ -~α-ω]", part) is not None for part in parts) <= 1
    if len(parts) <= 3 and parts[-2] in _CALLS and parts[-1] not in _CALLS:  # plogp, costheta
        return True
    first, second, *more = parts
    if more or len(second) > 1:
        return False
    if second.isdigit():
        return len(first) == 1
    is_greek = len(first) == 1 and re.search("[α-ω]", first + second) and first not in "Δδ"
    return bool(is_greek or first in unused or second in unused)

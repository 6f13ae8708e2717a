"""Which column plays which role."""

import re

from driftwell.errors import InvalidRequest, suggestion
from driftwell.tables.numbers import cleaned

# The role's own name wins over the others.
OBVIOUS = {
    "dose": ("dose", "doses", "test dose", "concentration", "conc", "inducer", "ligand"),
    "response": ("response", "responses", "occupancy", "signal", "readout", "fluorescence"),
    "priming_strength": (
        "priming strength",
        "priming dose",
        "prime strength",
        "priming level",
        "dose priming",
    ),
    "priming_duration": ("priming duration", "priming time", "prime duration"),
    "gap": ("gap", "gap duration", "gap time"),
}
LIKE_PRIMING = re.compile(
    r"prim(?!er|ary)|pre ?(treat|stim|dose|expos)|first|\b(gap|rest)\b|strength|duration|interval"
    r"|washout|recovery|delay"
)
_UNIT = r"[fpnuμm]?(m|g|l|mol)|a u|au|rfu|mfi|h|hrs?|hours?|min|minutes?|s|sec|d|days?|per|in"
# With one of these a column is something else than its name says.
_OTHERWISE = re.compile(
    r"log|prim|\b(ln|sd|sem?|std|stdev|err|error|cv|ci|var|bg|background|blank)\b"
)


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", cleaned(text[:200]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def changes_meaning(qualifier: str) -> bool:
    return bool(_OTHERWISE.search(_words(qualifier)))


def name_and_unit(header: str) -> tuple[str, str]:
    """'Priming_Duration (h)' gives ('priming duration', 'h')."""
    words, name = _words(header), _words(re.split(r"(?<=.)[(\[/,]", header[:200])[0])
    if changes_meaning(words.removeprefix(name)):
        return words, ""
    name = re.sub(rf"( ({_UNIT}))+$", "", name)
    return name, words.removeprefix(name).strip().replace("μ", "u")


def looks_like_priming(header: str) -> bool:
    return bool(LIKE_PRIMING.search(_words(header)))


def resembles(header: str, role: str) -> bool:
    """Such as a second name for the role, or 'response 2'."""
    return re.sub(r"( ?(rep(licate)?)? ?\d+)?$", "", name_and_unit(header)[0]) in OBVIOUS[role]


def matches(headers: list[str], role: str, wanted: str | None) -> list[int]:
    """The columns that fit best: by the header asked for, or else by the role's usual names."""
    names = [name_and_unit(header)[0] for header in headers]
    if wanted is None:
        tiers = [
            [name == OBVIOUS[role][0] for name in names],
            [name in OBVIOUS[role] for name in names],
        ]
    else:
        words = _words(wanted) or None
        tiers = [
            [header == cleaned(wanted) for header in headers],
            [_words(header) == words for header in headers],
            [name == words for name in names],
        ]
    return next(([i for i, fits in enumerate(tier) if fits] for tier in tiers if any(tier)), [])


def column(headers: list[str], role: str, wanted: str | None, pointer: str) -> int | None:
    found, named = matches(headers, role, wanted), [header[:60] for header in headers if header]
    if len(found) > 1:
        both = " and ".join(f"'{headers[index]}' (column {index + 1})" for index in found[:2])
        raise InvalidRequest(pointer, f"Both {both} could be `{role}`. Name one, or rename one.")
    if not found and wanted is not None:
        raise InvalidRequest(pointer, f"There is no column '{wanted}'. {suggestion(wanted, named)}")
    if not found and role in ("dose", "response"):
        raise InvalidRequest(
            pointer,
            f"No header is plainly the {role}. Name it in `columns`. {suggestion('', named)}",
        )
    return found[0] if found else None

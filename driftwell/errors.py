"""Errors that a user can act on. Each becomes an RFC 9457 problem on the service."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class DriftwellError(Exception):
    """The base of every error that Driftwell raises on purpose."""

    status = 422
    code = "error"

    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors: list[dict[str, str]] = []

    def problem(self) -> dict[str, Any]:
        return {
            "type": f"urn:driftwell:{self.code}",
            "title": self.code.replace("-", " ").capitalize(),
            "status": self.status,
            "detail": self.detail,
            "errors": self.errors,
        }


class InvalidRequest(DriftwellError):
    """A request that cannot run. `errors` holds a JSON pointer and a remedy for each fault."""

    code = "invalid-request"

    def __init__(self, pointer: str, detail: str, *more: tuple[str, str]) -> None:
        faults = [(printable(at), printable(why)) for at, why in [(pointer, detail), *more]]
        super().__init__(" ".join(f"{at}: {why}" if at else why for at, why in faults))
        self.errors = [{"pointer": at, "detail": why} for at, why in faults]

    def __reduce__(self) -> tuple[Any, ...]:
        first, *more = [(error["pointer"], error["detail"]) for error in self.errors]
        return type(self), (*first, *more)

    def under(self, prefix: str) -> "InvalidRequest":
        """The same faults, for a request that sits at `prefix` inside another."""
        first, *more = [(prefix + error["pointer"], error["detail"]) for error in self.errors]
        return type(self)(*first, *more)


class LimitExceeded(InvalidRequest):
    code = "limit-exceeded"


class RunFailed(DriftwellError):
    """A valid request whose computation has no answer, such as a run that diverges."""

    code = "run-failed"


def pointer_to(*path: str | int) -> str:
    """An RFC 6901 JSON pointer."""
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in path)


def printable(text: str, longest: int = 1000) -> str:
    """Text that quotes a user's input, made safe to encode and bounded in length."""
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[-longest // 2 :]}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest right name, or the choices."""
    names = sorted(known)
    if not names:
        return "There are none to choose from."
    by_lower = {candidate.lower(): candidate for candidate in names}
    if nearest := get_close_matches(name[:100].lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {', '.join(names[:30])}{', …' if len(names) > 30 else ''}."


def require_known(name: str, known: Iterable[str], kind: str, pointer: str) -> None:
    if name not in known:
        raise InvalidRequest(pointer, f"Unknown {kind} '{name}'. {suggestion(name, known)}")

"""How much data is accepted. Each limit is checked before memory is spent on what it counts."""

from ..errors import RatecheckError

LIMITS = {
    "features": 10_000_000,
    "rows": 10_000_000,
    "stored values": 250_000_000,
    "bytes unpacked": 2**30,
    "characters in a line": 2**26,
}
LARGEST_VALUE = 1e50  # bounds multiply several squares of the data, which must not overflow


def check_limit(what: str, count: int, where: str = "") -> None:
    if count > LIMITS[what]:
        place = f"{where}: " if where else ""
        raise RatecheckError(
            f"{place}over the limit of {LIMITS[what]:,} {what}. Use a part of the data."
        )

"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

from ...patches._filter import Grouping


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: Grouping
    wiener: Grouping
    refine: tuple[Grouping, ...] = ()


PLANS = {
    "fast": Plan(Grouping(8, 32, 8, 11), Grouping(6, 28, 6, 11)),
    "default": Plan(Grouping(6, 60, 5, 15), Grouping(7, 48, 5, 19)),
    "best": Plan(
        Grouping(6, 60, 4, 23),
        Grouping(8, 48, 4, 29),
        tuple(Grouping(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
    ),
}

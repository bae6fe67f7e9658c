"""The settings of the grouping, which every low-rank denoiser takes in two ways."""

from dataclasses import dataclass
from typing import ClassVar, Self

from ..._denoiser.base import Denoiser, Plan
from ..._denoiser.settings import Settings
from ..._estimator.base import with_parameters
from ..._estimator.parameters import Count, Whole, check_parameters
from ...patches import PatchGrouper
from ...patches._filter import FIELDS, FLAT, Across, Grouping

_GROUPER = """\
grouper : PatchGrouper, optional
    Gives those of ``patch_size``, ``group_size``, ``stride`` and ``search_radius`` that
    are None. Share one to compare methods on equal terms, or search it, as in
    ``grouper__patch_size``."""


@dataclass(frozen=True)
class GroupSettings(Settings):
    """The grouping of a low-rank denoiser, with nothing left at None."""

    patch_size: int
    group_size: int
    stride: int
    search_radius: int

    def grouping(self, depth: Across = FLAT) -> Grouping:
        return Grouping(
            self.patch_size, self.group_size, self.stride, self.search_radius, depth
        )


@with_parameters
class GroupingDenoiser(Denoiser[Plan]):
    """Base class. A flat argument overrules the grouper, and that the defaults."""

    patch_size: Count | None = None
    group_size: Count | None = None
    stride: Count | None = None
    search_radius: Whole | None = None
    grouper: PatchGrouper | None = None

    _shared_docs: ClassVar = {"grouper": _GROUPER}

    def set_params(self, **params: object) -> Self:
        """Set parameters. One of the grouper's makes a grouper, if there is none."""
        is_nested = any(name.startswith("grouper__") for name in params)
        if is_nested and params.get("grouper", self.grouper) is None:
            params["grouper"] = PatchGrouper()
        return super().set_params(**params)

    def _check_settings(self) -> None:
        if not isinstance(self.grouper, PatchGrouper | None):
            raise TypeError(f"grouper must be a PatchGrouper, not {self.grouper!r}.")
        if self.grouper is not None:
            check_parameters(self.grouper)
        super()._check_settings()

    def _given_grouping(self) -> dict[str, int]:
        """Return the settings of the grouping that the user has given."""
        return {
            name: value
            for source in (self.grouper, self)
            for name in FIELDS
            if (value := getattr(source, name, None)) is not None
        }

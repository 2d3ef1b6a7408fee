"""What the classes of an earlier recipe share: they estimate, but training is always today's."""

import pkgutil
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from common.estimators.base import Estimator, SettingsT
from common.measurements import Run
from common.networks.checkpoint import Checkpoint


class Earlier(Estimator[SettingsT]):
    today: ClassVar[str]
    is_fine_tunable = False

    def fit(self, runs: Sequence[Run], **options: Any) -> Self:
        """It becomes a model of today's recipe, with those of its own settings that still exist."""
        if options.get("warm_start"):
            self.require_fine_tunable()
        kind, usual = pkgutil.resolve_name(self.today), vars(self.settings_type())
        own = {name: value for name, value in vars(self.settings).items() if value != usual[name]}
        kept = {name: value for name, value in own.items() if hasattr(kind.settings_type, name)}
        new = kind(kind.settings_type(**kept), self.seed).fit(runs, **options)
        self.__class__, self.__dict__ = kind, vars(new) | {"pack": self.pack}
        return self

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        raise AssertionError("`fit` hands the training on")

"""Logs in which several batteries take turns, row by row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from common.measurements import Array
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS
from common.support.errors import InputError

_MOST_BATTERIES = 16
_SAMPLED_ROWS = 5000


def _groupings(frame: pd.DataFrame, most: int) -> Iterator[tuple[str, Array]]:
    """Ways to deal the rows out: by each column that may name a battery, and then in turn."""
    for name in frame.columns[frame.columns.str.startswith("battery ")]:
        names = frame[name].astype("string").fillna("").str.strip().str.removesuffix(".0")
        yield name.removeprefix("battery "), names.to_numpy(str)
    voltage_v = frame["voltage"].to_numpy()
    for count in range(2, most + 1):
        step_v, turn_v = (np.abs(voltage_v[k:] - voltage_v[:-k]) for k in (1, count))
        if np.nansum(turn_v) < np.nansum(step_v):
            yield "", (np.arange(len(frame)) % count + 1).astype(str)


def _take_turns(frame: pd.DataFrame, title: str, names: Array) -> bool:
    """Whether a row differs more from the row before it than from the last of its own battery."""
    switches = names[1:] != names[:-1]
    count = len(set(names))
    if switches.sum() < 2 * count or len(names) < 3 * count:
        return False
    signals = frame[["time", "voltage", "current"]].where(frame["voltage"] != 0)
    across = signals.diff().abs()[1:][switches]
    within = signals.groupby(names).diff().abs().median()
    if title:
        return bool((across.median() > 1.5 * within)[["voltage", "current"]].any())
    # Pulses in every second row also look like this. But they are evenly spaced, and small.
    apart_v = across["voltage"].median()
    in_bursts = across["time"].quantile(0.25) < 0.1 * within["time"] / count
    far_apart = apart_v > 0.2 * frame["voltage"].abs().median() > 0.4
    return bool(apart_v > 5 * within["voltage"] and (in_bursts or far_apart))


def keep_one_battery(draft: Draft) -> None:
    wanted, head = draft.options.battery, draft.frame.iloc[:_SAMPLED_ROWS]
    most = min(_MOST_BATTERIES, len(head) // FEWEST_ROWS)
    found = next((g for g in _groupings(head, most) if _take_turns(head, *g)), None)
    if found is None and wanted is None:
        return
    # Batteries that follow each other in blocks can be chosen too, by the first such column.
    named = (g for g in _groupings(draft.frame, 0) if not found or g[0] == found[0])
    title, names = next(named, ("", None))
    if found and not found[0]:
        names = np.resize(found[1][: len(set(found[1]))], len(draft.frame))
    if names is None:
        raise InputError("--battery was given, but no column or pattern tells batteries apart.")
    if wanted is None or str(wanted) not in names:
        by = f"as {title!r} tells" if title else "on rows in turn"
        listed = ", ".join(list(dict.fromkeys(names))[:_MOST_BATTERIES])
        advice = f"Choose one, as in --battery {names[0]}."
        raise InputError(f"it holds the batteries {listed}, {by}. {advice}")
    draft.frame = draft.frame[names == str(wanted)]
    draft.notes.append(f"read the {len(draft.frame)} rows of battery {wanted}")

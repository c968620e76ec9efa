"""Puts antennas in the order in which to change them."""

from collections.abc import Callable, Sequence

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Floats
from geoplan.planning.lazy import LazyGreedy
from geoplan.planning.tuning.aim import Aim
from geoplan.planning.tuning.antennas import Antenna
from geoplan.planning.tuning.draft import Draft

#: The changes after which a network is evaluated afresh.
_MOST_UNSETTLED = 30


def best_first(
    draft: Draft,
    aim: Aim,
    antennas: Sequence[Antenna],
    changed: Callable[[Draft, Antenna], Draft],
    most: int,
) -> tuple[list[Antenna], list[float], Draft]:
    """Change the antenna that gains most, again and again. Return them, their gains and the end."""

    def tried(n: int) -> tuple[float, Draft]:
        after = changed(draft, antennas[n])
        is_clear = antennas[n].is_clear(draft.today, after.change)
        return (aim.merit(after.field) - merit if is_clear else -np.inf), after

    greedy, left, order = LazyGreedy[Draft](len(antennas)), list(range(len(antennas))), []
    gains = []
    with progress.task("Ranking the changes", min(most, len(left))) as advance:
        for _ in range(min(most, len(left))):
            merit = aim.merit(draft.field)
            best, gain, draft = greedy.best(left, tried)
            left.remove(best)
            order.append(antennas[best])
            gains.append(max(gain, 0))
            advance()
    return order, gains, draft


def judged(
    today: Draft, aim: Aim, antennas: Sequence[Antenna], change: Floats
) -> tuple[list[Antenna], list[float], Draft]:
    """Make the changes in order on every pixel, and keep those that gain and give nothing up.

    Returns their antennas, the measure before the first and after each, and the last network.
    """

    def merit(draft: Draft) -> float:
        figures = aim.figures(draft.field)
        return aim.merit_of(figures) if aim.holds(figures) else -np.inf

    draft, most, kept, values = today, merit(today), list[Antenna](), [aim.reported(today.field)]
    queue = list(antennas)
    with progress.task("Judging the changes", len(queue)) as advance:
        for n, antenna in enumerate(queue):
            after = draft.set_to(antenna.as_in(change, draft.change))
            if (own := merit(after)) > most and antenna.is_clear(today.today, after.change):
                draft, most = after, own
                kept.append(antenna)
                if len(kept) % _MOST_UNSETTLED == 0:
                    draft = draft.afresh()
                    most = max(merit(draft), 0)
                values.append(aim.reported(draft.field))
            elif n < len(antennas):
                queue.append(antenna)  # later changes may make room for it
            if n < len(antennas):
                advance()
    # Some changes gain only together.
    rest = [antenna for antenna in antennas if not antenna.is_touched(draft.change)]
    if len(rest) > 1 and merit(draft.set_to(set_as_in(rest, change, draft.change))) > most:
        for antenna in rest:
            draft = draft.set_to(antenna.as_in(change, draft.change))
            kept.append(antenna)
            values.append(aim.reported(draft.field))
    # The evaluation from nothing has the last word.
    while kept:
        if merit(last := draft.afresh()) > merit(today):
            return kept, [*values[: len(kept)], aim.reported(last.field)], last
        draft = draft.set_to(kept.pop().as_in(today.change, draft.change))
    return kept, values[:1], today


def set_as_in(antennas: Sequence[Antenna], wanted: Floats, change: Floats) -> Floats:
    """Return a change in which some antennas are set as another change has them."""
    change = change.copy()
    for antenna in antennas:
        change[antenna.cells] = wanted[antenna.cells]
    return change

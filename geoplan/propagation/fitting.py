"""Fits a correction to a model's errors, and judges it on blocks of ground that it did not see."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.propagation.correction import Surface, Trend

#: A cell's readings within one such square count once, so that a red light is no evidence.
SQUARE_M = 20
#: What cross-validation chooses from, the most cautious first. Shrinkage and damping are in
#: squares of evidence that the term is zero.
SHRINKAGES = (1e9, 1000, 100, 10, 1)
LENGTHS_M = (200, 100, 50, 25)
DAMPINGS = (30, 10, 3, 1, 0.3)
#: A slope in dB a decade is expected to be twice the size of an offset in dB.
_SLOPE_SHRINKAGE = 1 / 4
#: Enough to rank the choices; each costs time in every outer fold.
_MOST_INNER_FOLDS = 5
#: Keeps the shared slope defined when every reading is at one distance.
_LEVELLING = np.diag([0, 1e-3])


@dataclass(frozen=True)
class Readings:
    """Measured less predicted loss, as parallel arrays."""

    x_m: Floats
    y_m: Floats
    distance_m: Floats
    error_db: Floats
    cell: Ints
    is_small: Bools
    block: Ints

    def take(self, index: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def by_cell(self) -> Iterator[tuple[int, Ints]]:
        order = np.argsort(self.cell, kind="stable")
        cells, starts = np.unique(self.cell[order], return_index=True)
        return zip(cells.tolist(), np.split(order, starts)[1:], strict=True)

    def thinned(self) -> Self:
        """Return the mean of each cell's readings in each square. None spans two blocks."""
        keys = np.column_stack([self.cell, self.block, self.x_m // SQUARE_M, self.y_m // SQUARE_M])
        _, first, square = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        x_m, y_m, log_m, error_db = (
            np.bincount(square, values) / np.bincount(square)
            for values in (self.x_m, self.y_m, np.log(self.distance_m), self.error_db)
        )
        return replace(
            self.take(first), x_m=x_m, y_m=y_m, distance_m=np.exp(log_m), error_db=error_db
        )


@dataclass(frozen=True)
class Fit:
    """A correction: trends by tier (true for small) and by cell, and what they leave."""

    shared: dict[bool, Trend]
    own: dict[int, Trend]
    #: With the error that is left after each cell's trend.
    rest: Readings
    shrinkage: float
    #: None if there is no surface.
    length_m: float | None = None
    damping: float = 1

    def shared_db(self, at: Readings) -> Floats:
        macro, small = (self.shared.get(t, Trend()).loss_db(at.distance_m) for t in (False, True))
        return np.where(at.is_small, small, macro)

    def trend_db(self, at: Readings) -> Floats:
        loss_db = self.shared_db(at)
        for cell, rows in at.by_cell():
            if cell in self.own:
                loss_db[rows] = self.own[cell].loss_db(at.distance_m[rows])
        return loss_db

    def surface_db(self, at: Readings, length_m: float, dampings: tuple[float, ...]) -> Floats:
        """Return the surface at some readings, shaped (dampings, readings)."""
        loss_db, rest = np.zeros((len(dampings), len(at.cell))), self.rest
        known = dict(rest.by_cell())
        for cell, rows in at.by_cell():
            if (own := known.get(cell)) is not None:
                surface = Surface.spread(rest.x_m[own], rest.y_m[own], rest.error_db[own], length_m)
                loss_db[:, rows] = [
                    surface.loss_db(at.x_m[rows], at.y_m[rows], d) for d in dampings
                ]
        return loss_db


@dataclass(frozen=True)
class HeldOut:
    """Each reading's correction, by a fit that saw nothing of its block."""

    fold: Ints
    #: By the tier's terms alone; by the cell's own; and with the surface.
    shared_db: Floats
    trend_db: Floats
    whole_db: Floats


def blocks_of(x_m: Floats, y_m: Floats, block_m: float) -> Ints:
    """Number the squares of a grid that hold points."""
    return np.unique(np.column_stack([x_m, y_m]) // block_m, axis=0, return_inverse=True)[1]


def fit(readings: Readings, *, surface: bool, n_folds: int, seed: int) -> Fit:
    """Fit a correction, choosing its shrinkage and smoothing on these readings' own blocks."""
    squares = readings.thinned()
    fold = _folds(squares, min(n_folds, _MOST_INNER_FOLDS), seed)
    splits = [(squares.take(fold != n), squares.take(fold == n)) for n in np.unique(fold)]

    def missed(shrinkage: float) -> float:
        left = (test.error_db - _trends(train, shrinkage).trend_db(test) for train, test in splits)
        return sum(float(errors @ errors) for errors in left)

    shrinkage = min(SHRINKAGES, key=missed)
    best = _trends(squares, shrinkage)
    if not surface:
        return best
    misses = np.zeros((len(LENGTHS_M), len(DAMPINGS)))
    for train, test in splits:
        trial = _trends(train, shrinkage)
        left_db = test.error_db - trial.trend_db(test)
        for miss, length_m in zip(misses, LENGTHS_M, strict=True):
            miss += ((left_db - trial.surface_db(test, length_m, DAMPINGS)) ** 2).sum(axis=1)
    if misses.min() >= missed(shrinkage):
        return best
    length, damping = divmod(int(misses.argmin()), len(DAMPINGS))
    return replace(best, length_m=LENGTHS_M[length], damping=DAMPINGS[damping])


def hold_out(readings: Readings, *, surface: bool, n_folds: int, seed: int) -> HeldOut:
    """Repeat the whole of `fit`, its choices included, without each fold of blocks in turn."""
    fold = _folds(readings, n_folds, seed)
    shared_db, trend_db, surface_db = np.zeros((3, len(fold)))
    for n in np.unique(fold):
        found = fit(readings.take(fold != n), surface=surface, n_folds=n_folds, seed=seed)
        test = readings.take(rows := fold == n)
        shared_db[rows], trend_db[rows] = found.shared_db(test), found.trend_db(test)
        if found.length_m:
            surface_db[rows] = found.surface_db(test, found.length_m, (found.damping,))[0]
    return HeldOut(fold, shared_db, trend_db, trend_db + surface_db)


def _folds(readings: Readings, n_folds: int, seed: int) -> Ints:
    blocks, block = np.unique(readings.block, return_inverse=True)
    return np.random.default_rng(seed).permutation(len(blocks))[block] % n_folds


def _trends(squares: Readings, shrinkage: float) -> Fit:
    """Solve a ridge regression with a free line for each tier and a shrunk one for each cell."""
    shared: dict[bool, Trend] = {}
    own: dict[int, Trend] = {}
    for is_small in np.unique(squares.is_small).tolist():
        tier = squares.take(squares.is_small == is_small)
        decades = np.log10(tier.distance_m / 1000)
        design = np.column_stack([np.ones(len(decades)), decades - decades.mean()])
        groups = dict(tier.by_cell())
        gram = np.array([design[rows].T @ design[rows] for rows in groups.values()])
        moment = np.array([design[rows].T @ tier.error_db[rows, None] for rows in groups.values()])
        # Each cell's two terms are eliminated, which leaves two equations for the tier.
        inverse = np.linalg.inv(gram + shrinkage * np.diag([1, _SLOPE_SHRINKAGE]))
        unexplained = np.eye(2) - gram @ inverse
        common = np.linalg.solve(
            (unexplained @ gram).sum(axis=0) + _LEVELLING, (unexplained @ moment).sum(axis=0)
        )
        lines = np.vstack([common.T, (common + inverse @ (moment - gram @ common))[..., 0]])
        span_m = float(tier.distance_m.min()), float(tier.distance_m.max())
        shared[is_small], *trends = (
            Trend(float(offset - slope * decades.mean()), float(slope), *span_m)
            for offset, slope in lines
        )
        own |= dict(zip(groups, trends, strict=True))
    found = Fit(shared, own, squares, shrinkage)
    return replace(
        found, rest=replace(squares, error_db=squares.error_db - found.trend_db(squares))
    )

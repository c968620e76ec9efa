"""The hot loops: their share of vector instructions, and how near they are to a core's limit."""

import re

import numba
import numpy as np

from benchmarks.common import timed
from geoplan.propagation import formula
from geoplan.radio import field_kernels, service, sums
from geoplan.radio.model import RadioModel
from tests.scenes import cells_at, disc, field_of, places

_ARITHMETIC = re.compile(r"^\s*v?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)([ps])[sd]\s", re.M)


def packed_share(compiled):
    """A cached kernel keeps no assembly, so it is compiled again."""
    options = {name: compiled.targetoptions[name] for name in ("fastmath", "error_model")}
    again = numba.njit(**options)(compiled.py_func)
    again.compile(compiled.signatures[0])
    kinds = _ARITHMETIC.findall(again.inspect_asm(again.signatures[0]))
    return kinds.count("p") / len(kinds)


if __name__ == "__main__":
    pixels, cells = disc(30_000), cells_at(*places(np.random.default_rng(0), 64, 30_000))
    field = field_of(cells, pixels, model=RadioModel(interference="load"))
    every = np.arange(pixels.points.n_blocks)
    field.sums(np.ones((1, len(every), 64), np.float32))
    for own in (formula.received_mw, field_kernels.fold, service.rate, sums.tally):
        print(f"{own.__name__}: {packed_share(own):.0%} of its arithmetic is vector instructions")

    held = np.ones(50_000_000, np.float32)
    most_bytes = held.nbytes / timed(held.max, 5)[1]
    state = field.channels, field.service, field.coupling, field.radios
    unread = field.channels.signal_mw, field.channels.biased_mw, field.service.biased_mw
    n_bytes = sum(own.nbytes for own in (*state[0], *state[1])) - sum(own.nbytes for own in unread)
    speed = n_bytes / timed(lambda: service.rate(*state, every), 10)[1]
    print(
        f"rate, one core: {speed / 1e9:.1f} GB a second, which is {speed / most_bytes:.0%} of "
        "the speed at which it reads memory"
    )

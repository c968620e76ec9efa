"""The radio model and the greedy in plain float64 NumPy. It shares no code with geoplan."""

import numpy as np


def received_dbm(cells, x_m, y_m):
    """Return the power under TR 36.814, shaped (cells, points)."""
    east, north = x_m - cells.x_m[:, None], y_m - cells.y_m[:, None]
    distance_m = np.sqrt(east**2 + north**2)
    laws = np.where(cells.is_small[:, None], [140.7, 36.7, 10], [128.1, 37.6, 35])
    at_1_km_db, slope_db, floor_m = laws.T[..., None]
    loss_db = at_1_km_db + slope_db * np.log10(np.maximum(distance_m, floor_m) / 1000)
    sector = ~np.isnan(cells.grid_azimuth_deg)
    bearing_deg = np.degrees(np.arctan2(east[sector], north[sector]))
    off_deg = (bearing_deg - cells.grid_azimuth_deg[sector, None] + 180) % 360 - 180
    loss_db[sector] += np.minimum(12 * (off_deg / 70) ** 2, 25)
    return cells.eirp_dbm[:, None] - loss_db


def noise_mw(bandwidth_mhz):
    return 10 ** ((-174 + 9) / 10) * 0.9e6 * bandwidth_mhz


def service(cells, power_mw):
    """Return each point's server and SINR, with every cell on."""
    server = (power_mw * 10 ** (cells.bias_db[:, None] / 10)).argmax(axis=0)
    is_server = np.arange(len(power_mw))[:, None] == server
    interferes = (cells.frequency_mhz[:, None] == cells.frequency_mhz[server]) & ~is_server
    unwanted_mw = (power_mw * interferes).sum(axis=0) + noise_mw(cells.bandwidth_mhz[server])
    return server, (power_mw * is_server).sum(axis=0) / unwanted_mw


def efficiency(sinr):
    return np.clip(np.log2(1 + sinr), 1e-6, 6)


def measure(objective, server, efficiency, users, bandwidth_mhz, rate_mbps):
    """Return capacity, mean spectral efficiency or served traffic."""
    if objective == "area-spectral-efficiency":
        return users @ efficiency / users.sum()
    n = np.bincount(server, users, len(bandwidth_mhz))
    busy, data_mhz = n > 0, 0.9 * bandwidth_mhz
    if objective == "energy-efficiency":
        mean = np.bincount(server, users * efficiency, len(n))[busy] / n[busy]
        return (data_mhz[busy] * (1 - np.exp(-n[busy])) * mean).sum()
    load = rate_mbps * np.bincount(server, users / efficiency, len(n)) / data_mhz
    return (rate_mbps * n / np.maximum(load, 1)).sum()


class FullGreedy:
    """Scores every omni candidate on every pixel. All cells share one carrier and have no bias."""

    def __init__(self, objective, cells, n_existing, x_m, y_m, users, rate_mbps):
        self.objective, self.cells, self.x_m, self.y_m = objective, cells, x_m, y_m
        self.users, self.rate_mbps = users, rate_mbps
        self.free, self.on = list(range(n_existing, len(cells))), []
        self.best_mw, self.rest_mw = np.zeros((2, len(x_m)))
        self.server = np.zeros(len(x_m), int)
        for cell in range(n_existing):
            self.build(cell)

    def build(self, cell):
        self.server, self.best_mw, self.rest_mw = self._with(cell)
        self.on.append(cell)

    def value(self):
        return self._value(self.on, self.server, self.best_mw, self.rest_mw)

    def pick(self):
        values = [self._value([*self.on, cell], *self._with(cell)) for cell in self.free]
        self.build(self.free.pop(np.argmax(values)))

    def _with(self, cell):
        power_mw = 10 ** (received_dbm(self.cells.take([cell]), self.x_m, self.y_m)[0] / 10)
        return (
            np.where(power_mw > self.best_mw, len(self.on), self.server),
            np.maximum(power_mw, self.best_mw),
            self.rest_mw + np.minimum(power_mw, self.best_mw),
        )

    def _value(self, on, server, best_mw, rest_mw):
        bandwidth_mhz = self.cells.bandwidth_mhz[on]
        rates = efficiency(best_mw / (rest_mw + noise_mw(bandwidth_mhz)[server]))
        return measure(self.objective, server, rates, self.users, bandwidth_mhz, self.rate_mbps)

"""The year's data for every peer: a MATPOWER case as DC arrays, and the load's shape."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

RAMP = 0.1


def table(text, name):
    body = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\];", text, re.DOTALL).group(1)
    return np.loadtxt(body.replace(";", "").splitlines(), comments="%", ndmin=2)


def read(path, hours):
    text = Path(path).read_text()
    bus, gen, branch, cost = (table(text, name) for name in ("bus", "gen", "branch", "gencost"))
    gen, cost, branch = gen[gen[:, 7] > 0], cost[gen[:, 7] > 0], branch[branch[:, 10] > 0]
    place = np.zeros(int(bus[:, 0].max()) + 1, int)
    place[bus[:, 0].astype(int)] = np.arange(len(bus))
    t = np.arange(hours)
    shape = 0.75 + 0.15 * np.sin(2 * np.pi * (t - 9) / 24) + 0.1 * np.cos(2 * np.pi * t / 8760)
    return SimpleNamespace(
        buses=len(bus),
        slack=int(np.flatnonzero(bus[:, 1] == 3)[0]),
        load=shape[:, None] * bus[:, 2] + bus[:, 4],
        home=place[gen[:, 0].astype(int)],
        p_min=gen[:, 9],
        p_max=gen[:, 8],
        price=cost[:, 5],
        start=place[branch[:, 0].astype(int)],
        end=place[branch[:, 1].astype(int)],
        susceptance=100 / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])),
        shift=np.radians(branch[:, 9]),
        rating=np.where(branch[:, 5] > 0, branch[:, 5], np.inf),
    )

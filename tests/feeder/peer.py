"""OpenDSS driven by its own script language, to compare with; and the feeders to try."""

from contextlib import chdir

import numpy as np

from gridlang.feeder.engine import new_engine
from support import ROOT, shared

OUR_13 = ROOT / "models/feeder/ieee13.dss"
PUBLIC = {
    13: "13Bus/IEEE13Nodeckt.dss",
    34: "34Bus/ieee34Mod1.dss",
    37: "37Bus/ieee37.dss",
    123: "123Bus/IEEE123Master.dss",
}

SMALL = """\
New Circuit.small bus1=head basekv=12.47
New Line.trunk bus1=head bus2=mid r1=0.4 x1=0.9 r0=0.9 x0=2.4 length=3
New Line.spur bus1=mid.2 bus2=end.2 phases=1 r1=0.8 x1=0.6 length=2
New Load.mill bus1=mid kv=12.47 kw=900 kvar=300
New Load.farm bus1=end.2 phases=1 kv=7.2 kw=200 kvar=50
Set VoltageBases=[12.47]
CalcVoltageBases
"""


def public(size):
    return shared(f"feeders/{PUBLIC[size]}")


class OpenDss:
    """A feeder solved once, and again after `changes` with its controls off."""

    def __init__(self, path, *changes):
        self.dss = new_engine()
        with chdir(path.parent):
            self.dss.Text.Command(f'redirect "{path}"')
        self.run("set tolerance=1e-10 maxiterations=200")
        self.run("set controlmode=off", *changes)

    def run(self, *commands):
        for command in (*commands, "solve"):
            self.dss.Text.Command(command)
        assert self.dss.Solution.Converged()

    def each(self, collection):
        return [element.Name() for element in getattr(self.dss, collection)]

    @property
    def voltage(self):
        circuit = self.dss.Circuit
        nodes = (name.split(".") for name in circuit.AllNodeNames())
        labels = (f"{bus}.{'abc'[int(number) - 1]}" for bus, number in nodes)
        return dict(zip(labels, circuit.AllBusMagPu(), strict=True))

    @property
    def line_current(self):
        """In kA, complex, at the first terminal."""
        found, element = {}, self.dss.CktElement
        for line in self.dss.Lines:
            amperes = np.array(element.Currents()).view(complex)
            for number, current in zip(element.NodeOrder()[: line.Phases()], amperes, strict=False):
                found[f"line.{line.Name()}.{'abc'[number - 1]}"] = current / 1000
        return found

    @property
    def loss(self):
        """In MW."""
        return self.dss.Circuit.Losses()[0] / 1e6

    @property
    def source(self):
        """In MVA."""
        return -complex(*self.dss.Circuit.TotalPower()) / 1000

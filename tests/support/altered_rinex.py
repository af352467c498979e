"""A recording as plain dictionaries, to alter and write again as RINEX 3."""

from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from gnss_workbench.engine.gnss.constants import LIGHT_SPEED_M_S, carrier_hz
from gnss_workbench.engine.gnss.files import read_observations
from support.rinex_text import GPS_START, epoch, observation_header


@dataclass
class Recording:
    """`epochs[k][satellite][type]` is a value; `flags[k, satellite, type]` its lock digit."""

    time_s: list
    epochs: list
    position_m: tuple | None
    flags: dict = field(default_factory=dict)
    header: str = ""

    @classmethod
    def read(cls, path):
        found = read_observations(path)
        copy = cls(found.time_s.tolist(), [{} for _ in found.time_s], found.header_position_m)
        for system, table in found.tables.items():
            for row, (k, number) in enumerate(zip(table.epoch.tolist(), table.number, strict=True)):
                name = f"{system}{number:02d}"
                values = copy.epochs[k][name] = {}
                for kind, at in table.columns.items():
                    if np.isfinite(table.values[row, at]):
                        values[kind] = float(table.values[row, at])
                        if table.flags[row, at]:
                            copy.flags[k, name, kind] = int(table.flags[row, at])
        return copy

    def cells(self, satellites="", kinds="", first=0, last=None):
        """(epoch, satellite, type) of the values whose names begin as given."""
        return [
            (k, name, kind)
            for k in range(len(self.epochs))[first:last]
            for name, values in self.epochs[k].items()
            if name.startswith(satellites)
            for kind in values
            if kind.startswith(kinds)
        ]

    def drop(self, satellites="", kinds="", first=0, last=None):
        for k, name, kind in self.cells(satellites, kinds, first, last):
            del self.epochs[k][name][kind]
        return self

    def keep_epochs(self, wanted):
        for k in range(len(self.epochs)):
            if not wanted(k):
                self.epochs[k] = {}
        return self

    def add(self, amount, satellites="", kinds="", first=0, last=None, flag=0):
        for k, name, kind in self.cells(satellites, kinds, first, last):
            self.epochs[k][name][kind] += amount
            if flag:
                self.flags[k, name, kind] = flag
        return self

    def slip(self, cycles, satellites, first, kinds="L", flagged=False):
        for cell in self.cells(satellites, kinds, first, first + 1) if flagged else ():
            self.flags[cell] = 1
        return self.add(cycles, satellites, kinds, first)

    def shift_clock(self, offset_s, first=0):
        """The receiver's clock is ahead from this epoch on: in its tags, code and phase."""
        for k, name, kind in self.cells(kinds=("C", "L"), first=first):
            rate = LIGHT_SPEED_M_S if kind[0] == "C" else carrier_hz(name[0], kind[1], 0)
            self.epochs[k][name][kind] += rate * offset_s
        self.time_s[first:] = [time_s + offset_s for time_s in self.time_s[first:]]
        return self

    def write(self, path):
        types = {}
        for _, name, kind in self.cells():
            types.setdefault(name[0], {})[kind] = None
        lists = {system: list(kinds) for system, kinds in types.items()}
        parts = [observation_header(3.04, lists, self.position_m, self.header)]
        for k, (time_s, satellites) in enumerate(zip(self.time_s, self.epochs, strict=True)):
            records = {
                name: [(values.get(t), self.flags.get((k, name, t), " ")) for t in lists[name[0]]]
                for name, values in satellites.items()
                if values
            }
            if records:
                parts.append(epoch(3.04, GPS_START + timedelta(seconds=time_s), records))
        path.write_text("".join(parts))
        return path

"""INFICON VGC gauge controllers: 501 to 503 (INFICON tina96e1), 401 (tinb01e1), 402 and 403 (tinb07e1)."""

from drivers.errors import Refused
from drivers.gauges.controller import PFEIFFER_LINEAR, PFEIFFER_LOGARITHMIC, GaugeController
from drivers.gauges.mnemonics import CLEAR_INPUT
from drivers.reading import Identity


class InficonVgc(GaugeController):
    models = tuple(f"INFICON VGC{number}" for number in (401, 402, 403, 501, 502, 503))
    family = "VGC40x or VGC50x"

    def connect(self) -> Identity:
        with self.link:
            self.link.resynchronise(CLEAR_INPUT)
            try:
                return self._identify({"VGC501": 1, "VGC502": 2, "VGC503": 3})
            except Refused:
                return self._identify_older("VGC40x", 3, PFEIFFER_LOGARITHMIC + PFEIFFER_LINEAR)

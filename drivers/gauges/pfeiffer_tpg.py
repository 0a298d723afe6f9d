"""Pfeiffer TPG gauge controllers: 361, 362 and 366 (Pfeiffer BG 5510 BEN), 261 and 262 (BG 5195 BEN)."""

from drivers.errors import Refused, WrongInstrument
from drivers.gauges.controller import INFICON_LINEAR, INFICON_LOGARITHMIC, GaugeController
from drivers.gauges.mnemonics import CLEAR_INPUT
from drivers.reading import Identity


class Tpg36x(GaugeController):
    models = ("Pfeiffer TPG 361", "Pfeiffer TPG 362", "Pfeiffer TPG 366")
    family = "TPG 361, 362 or 366"

    def connect(self) -> Identity:
        with self.link:
            # Any byte also ends the stream of readings that follows power-on.
            self.link.resynchronise(CLEAR_INPUT)
            try:
                return self._identify({"TPG361": 1, "TPG362": 2, "TPG366": 6})
            except Refused as refusal:
                raise WrongInstrument(f"{refusal}; is it a TPG 26x or another older model?") from refusal


class Tpg26x(GaugeController):
    models = ("Pfeiffer TPG 261", "Pfeiffer TPG 262")
    family = "TPG 26x"

    def connect(self) -> Identity:
        with self.link:
            self.link.resynchronise(CLEAR_INPUT)
            return self._identify_older(self.family, 2, INFICON_LOGARITHMIC + INFICON_LINEAR)

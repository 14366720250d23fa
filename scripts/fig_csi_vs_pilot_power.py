"""Draw figures/csi_vs_pilot_power.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("csi_vs_pilot_power", overrides=sys.argv[1:])

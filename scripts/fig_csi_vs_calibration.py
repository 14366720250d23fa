"""Draw figures/csi_vs_calibration.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("csi_vs_calibration", overrides=sys.argv[1:])

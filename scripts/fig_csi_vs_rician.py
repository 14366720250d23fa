"""Draw figures/csi_vs_rician.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("csi_vs_rician", overrides=sys.argv[1:])

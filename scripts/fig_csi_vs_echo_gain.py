"""Draw figures/csi_vs_echo_gain.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("csi_vs_echo_gain", overrides=sys.argv[1:])

"""Draw figures/eta_vs_sensing.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("eta_vs_sensing", overrides=sys.argv[1:])

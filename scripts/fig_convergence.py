"""Draw figures/convergence.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("convergence", overrides=sys.argv[1:])

"""Draw figures/rate_vs_power.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("rate_vs_power", overrides=sys.argv[1:])

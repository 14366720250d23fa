"""Draw figures/delivered_rate.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("delivered_rate", overrides=sys.argv[1:])

"""Draw figures/rate_vs_threshold.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("rate_vs_threshold", overrides=sys.argv[1:])

"""Draw figures/goodput_vs_speed.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("goodput_vs_speed", overrides=sys.argv[1:])

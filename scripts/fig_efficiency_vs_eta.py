"""Draw figures/efficiency_vs_eta.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("efficiency_vs_eta", overrides=sys.argv[1:])

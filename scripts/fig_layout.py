"""Draw figures/layout.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("layout", overrides=sys.argv[1:])

"""Draw figures/crlb_map.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("crlb_map", overrides=sys.argv[1:])

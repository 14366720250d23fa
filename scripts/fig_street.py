"""Draw figures/street.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("street", overrides=sys.argv[1:])

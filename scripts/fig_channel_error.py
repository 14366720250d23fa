"""Draw figures/channel_error.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("channel_error", overrides=sys.argv[1:])

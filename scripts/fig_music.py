"""Draw figures/music.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("music", overrides=sys.argv[1:])

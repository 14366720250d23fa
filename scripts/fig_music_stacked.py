"""Draw figures/music_stacked.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("music_stacked", overrides=sys.argv[1:])

"""Draw figures/estimator_rmse.pdf. Arguments are overrides, such as scenario=lab.yaml."""

import sys

from tdisac.figures import draw

draw("estimator_rmse", overrides=sys.argv[1:])

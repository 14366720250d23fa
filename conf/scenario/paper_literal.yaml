# The echo strength as printed, with which the paper's thresholds are out of reach.
defaults:
  - paper
  - _self_

echo_gain_db: 0

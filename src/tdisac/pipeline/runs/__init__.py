"""Run folders, and which code made them."""

"""The configuration: its types, users' own YAML files, and the checked settings of a run."""

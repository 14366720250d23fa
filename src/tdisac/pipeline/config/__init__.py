"""The keys of the configuration, and the layout that those of the scenario describe."""

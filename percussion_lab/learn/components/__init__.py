"""The classifier of components: its training set, its fit and its validation."""

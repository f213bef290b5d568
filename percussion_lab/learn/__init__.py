"""Classifiers, feature selection and network inference."""

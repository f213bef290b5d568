"""Repeats the comparisons of the five papers, and writes them as one page."""

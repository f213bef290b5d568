"""Bundled spectra, training sets, weights and the icon; see README.md here."""

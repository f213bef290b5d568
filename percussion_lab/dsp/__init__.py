"""Signal processing as pure functions: STFT, bands, onsets, NMF, subspace methods."""

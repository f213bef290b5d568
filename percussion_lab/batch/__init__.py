"""Requests for an analysis or a transcription, and what runs them: here, in processes or on Dask."""

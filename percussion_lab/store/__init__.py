"""The label library, the analysis cache, imports and exports."""

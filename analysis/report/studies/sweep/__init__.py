"""The answer, the charts and the page of `sweep`."""

"""The answer, the chart and the page of `capacity`."""

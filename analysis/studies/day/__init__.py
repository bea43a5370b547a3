"""The forecast of one day: `runs` simulates it, `forecast` sums that up, and `page` words it."""

"""When to do the work: the risk before each shutdown, and the cheapest date."""

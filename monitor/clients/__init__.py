"""How other servers are reached, for both sources and sinks."""

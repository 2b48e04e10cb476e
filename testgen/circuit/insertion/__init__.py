"""Put scan chains into a design that has none."""

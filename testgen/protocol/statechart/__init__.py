"""State machines with nesting, regions and variables, and their expansion to flat machines."""

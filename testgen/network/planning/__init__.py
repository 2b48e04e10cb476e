"""What follows from the rings that the core has chosen: detours, new links and G.8032."""

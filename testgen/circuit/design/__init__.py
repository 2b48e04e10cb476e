"""A design as its files have it, and its elaboration into one netlist under full scan."""

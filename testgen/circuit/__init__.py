"""Digital circuits: from a netlist to a short set of test vectors."""

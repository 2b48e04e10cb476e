"""Programs: flowgraphs from source and dumps, test paths through them, and pytest suites."""

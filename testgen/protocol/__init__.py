"""Protocol conformance: models to machines, machines to test suites."""

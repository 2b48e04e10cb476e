"""Types, values, mocks, test cases and assertions, as frozen trees."""

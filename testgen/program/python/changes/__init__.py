"""What follows the code as it changes: updating a suite, and comparing two revisions."""

"""The process that runs the user's code, in the user's interpreter."""

"""From the conditions of GIMPLE back to the words of the source."""

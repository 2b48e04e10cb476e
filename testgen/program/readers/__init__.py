"""Flowgraphs from Python source, compiler dumps and `.cfg` files."""

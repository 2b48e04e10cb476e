"""C and C++: the fewest paths that tests must still take, from what gcc and gcov say."""

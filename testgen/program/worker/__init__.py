"""The process that runs the user's code, in the user's interpreter.

This package and `search` use the standard library of Python 3.9 only.
"""

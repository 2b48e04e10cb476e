"""Write a pytest suite for a Python module.

`suite` and `symbolic` run in testgen. The other packages run in the user's interpreter, on the
standard library of Python 3.9.
"""

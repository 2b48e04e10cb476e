"""The search for inputs. It runs inside the worker, on the standard library of Python 3.9."""

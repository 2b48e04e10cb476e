"""Postman tours: the cheapest walk that covers the required edges of any mixed graph."""

from testgen.core.postman.tour import postman_tour

__all__ = ["postman_tour"]

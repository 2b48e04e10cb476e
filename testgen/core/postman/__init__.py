"""Postman tours: the cheapest walk that covers the required edges of any mixed graph."""

from testgen.core.postman.tour import minimum_circulation, postman_tour

__all__ = ["minimum_circulation", "postman_tour"]

"""Sums of products, as BLIF and look-up tables give them, in as few gates as they plainly need."""

from collections.abc import Sequence
from functools import cache

from testgen.circuit.design.module import Module
from testgen.circuit.netlist import Net


def sum_of_products(module: Module, inputs: Sequence[Net], cubes: Sequence[str]) -> Net:
    """The net that is 1 where some cube matches. A cube has a 0, 1 or - for each input.

    The cover of a primitive gate gives that one gate, so its faults are the same in any format.
    """
    if (odd := _parity_of(cubes, len(inputs))) is not None:
        return module.parity(inputs) if odd else module.invert(module.parity(inputs))
    products = [
        [(net, value == "1") for net, value in zip(inputs, cube, strict=True) if value != "-"]
        for cube in cubes
    ]
    if all(len(product) == 1 and not product[0][1] for product in products):
        return module.invert(module.all_of([product[0][0] for product in products]))

    invert = cache(module.invert)

    def product_net(product: list[tuple[Net, bool]]) -> Net:
        if len(product) > 1 and not any(is_true for _, is_true in product):
            return module.invert(module.any_of([net for net, _ in product]))
        return module.all_of([net if is_true else invert(net) for net, is_true in product])

    return module.any_of([product_net(product) for product in products])


def _parity_of(cubes: Sequence[str], width: int) -> int | None:
    """1 if the cubes are all the rows with an odd number of ones, 0 if all the even ones."""
    if width < 2 or len(set(cubes)) != 1 << (width - 1) or any("-" in cube for cube in cubes):
        return None
    parities = {cube.count("1") % 2 for cube in cubes}
    return parities.pop() if len(parities) == 1 else None

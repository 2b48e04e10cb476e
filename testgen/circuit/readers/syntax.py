"""Typed views of a parse tree, for the netlist readers."""

from lark import ParseTree, Token, Tree

from testgen.formats.grammar import Rejected


class Behaviour(Rejected):
    """A construct that only synthesis can turn into gates. The cause names it."""


def tokens(tree: ParseTree) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]


def branches(tree: ParseTree, rule: str | None = None) -> list[ParseTree]:
    """The subtrees of a tree; with `rule`, those of that rule alone."""
    subtrees = [child for child in tree.children if isinstance(child, Tree)]
    return [subtree for subtree in subtrees if subtree.data == rule] if rule else subtrees


def first_token(tree: ParseTree | Token) -> Token:
    while isinstance(tree, Tree):
        tree = tree.children[0]
    return tree

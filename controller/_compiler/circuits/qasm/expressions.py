"""Parses the parts of a statement: single tokens, types and expressions."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NoReturn, TypeVar

from .....link._settings import shown
from ...gates import MAX_NESTING
from .source import END, Source
from .syntax import OMITTED, Node, Type

NUMBER_TYPES = ("int", "uint", "float", "angle", "bool", "bit")
TYPES = (*NUMBER_TYPES, "qubit", "array")

# By rising precedence. Signs bind between products and powers.
_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "", "**")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_SIGN = _LEVELS.index("") + 1

Item = TypeVar("Item")


class ExpressionParser:
    """Reads tokens from `at` onwards. Each method moves `at` past what it has read."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = source.tokens
        self.at = 0
        self._depth = 0
        self._atoms: dict[str, Node] = {}
        self._elements: dict[tuple[str, str], Node] = {}

    def fail(self, cause: str) -> NoReturn:
        raise self.source.error(self.at, cause)

    def unexpected(self, wanted: str) -> NoReturn:
        token, hint = self.tokens[self.at], ""
        if token == "," and re.search(r"(?<![\w.])\d+,\d", self.source.line(self.at)):
            hint = "; is that a decimal comma? Write 0.25, not 0,25"
        elif token == "`":
            hint = "; remove the ``` lines that came with the copied text"
        elif token in ("ns", "us", "µs", "ms", "dt", "im"):
            hint = "; times and complex numbers are not supported here"
        self.fail(f"expected {wanted}, and found {'the end of the file' if token == END else shown(token)}{hint}")

    def take(self, token: str) -> bool:
        """Reads the token if it comes next, and says whether it did."""
        found = self.tokens[self.at] == token
        self.at += found
        return found

    def need(self, token: str) -> None:
        if self.tokens[self.at] != token:
            self.unexpected(f"`{token}`")
        self.at += 1

    def name(self) -> str:
        token = self.tokens[self.at]
        if not token.isidentifier():
            self.unexpected("a name")
        self.at += 1
        return token

    def listed(self, item: Callable[[], Item], *ends: str) -> tuple[Item, ...]:
        """Reads items between commas, up to a token of `ends`, which is left unread."""
        items, tokens = [], self.tokens
        while tokens[self.at] not in ends:
            items.append(item())
            if tokens[self.at] != ",":
                break
            self.at += 1
        return tuple(items)

    def enclosed(self, item: Callable[[], Item], opening: str, closing: str) -> tuple[Item, ...]:
        """Reads a list in brackets. It is empty if no bracket opens here."""
        if not self.take(opening):
            return ()
        self.nest(1)
        items = self.listed(item, closing)
        self.nest(-1)
        self.need(closing)
        return items

    def nest(self, step: int) -> None:
        self._depth += step
        if self._depth > MAX_NESTING:
            self.fail(f"a statement is past the limit of {MAX_NESTING} nested brackets")

    def skip_to(self, token: str) -> None:
        """Skips past the next such token outside brackets. It serves for durations, on which nothing depends."""
        depth = 0
        while depth or not self.take(token):
            if self.tokens[self.at] == END:
                self.unexpected(f"`{token}`")
            depth += (self.tokens[self.at] in "([{") - (self.tokens[self.at] in ")]}")
            self.at += 1

    def type(self) -> Type:
        if self.tokens[self.at] == "complex":
            self.fail("complex numbers are not supported; use two floats")
        if self.tokens[self.at] not in TYPES:
            self.unexpected("a type, such as int, float or qubit")
        if (name := self.name()) != "array":
            return Type(name, self.size())
        self.need("[")
        element = self.type()
        self.need(",")
        if self.take("#"):  # an argument of any size
            self.skip_to("]")
            return element._replace(shape=(OMITTED,))
        shape = self.listed(self.expression, "]")
        self.need("]")
        return element._replace(shape=shape)

    def size(self) -> Node:
        if not self.take("["):
            return OMITTED
        size = self.expression()
        self.need("]")
        return size

    def operand(self) -> Node:
        """Reads a gate's operand. Those like q[3] are parsed once and kept, as they are most of a long file."""
        tokens, at = self.tokens, self.at
        if tokens[at + 1 : at + 4 : 2] != ["[", "]"] or tokens[at + 4] == "[":
            return self._indexed(self._atom())
        key = tokens[at], tokens[at + 2]
        if key not in self._elements:
            self._elements[key] = self._indexed(self._atom())
        self.at = at + 4
        return self._elements[key]

    def expression(self, above: int = 0) -> Node:
        """Reads an expression, up to an operator whose precedence is not `above` this level."""
        left = self._signed()
        while True:
            sign = self.tokens[self.at]
            if sign == "^" and not self.source.is_three:
                sign = "**"
            level = _PRECEDENCE.get(sign, 0)
            if level <= above:
                return left
            self.at += 1
            left = Node(sign, (left, self.expression(level - (sign == "**"))))

    def index(self) -> Node:
        """Reads one index, or a range start:stop or start:step:stop, which includes its stop."""
        parts: list[Node] = []
        while not parts or (len(parts) < 3 and self.take(":")):
            parts.append(OMITTED if self.tokens[self.at] in (":", ",", "]") else self.expression())
        if len(parts) == 1:
            return parts[0]
        return Node("range", (parts[0], parts[1] if len(parts) == 3 else OMITTED, parts[-1]))

    def _signed(self) -> Node:
        token = self.tokens[self.at]
        if token in ("-", "+", "!", "~"):
            self.at += 1
            inner = self.expression(_SIGN)
            return inner if token == "+" else Node("negative" if token == "-" else token, (inner,))
        if token == "{":
            return Node("set", self.enclosed(self.expression, "{", "}"))
        if token == "(":
            self.at += 1
            self.nest(1)
            inner = self.expression()
            self.nest(-1)
            self.need(")")
            return self._indexed(inner)
        if self.source.is_three and self.take("measure"):
            return Node("measure", (self.operand(),))
        if self.source.is_three and token in NUMBER_TYPES:
            cast = self.type()
            return Node("cast", (cast.size, *self.enclosed(self.expression, "(", ")")), cast.name)
        atom = self._atom()
        if self.tokens[self.at] == "(" and atom.kind == "name":
            return Node("call", self.enclosed(self.expression, "(", ")"), token)
        return self._indexed(atom)

    def _indexed(self, node: Node) -> Node:
        while self.tokens[self.at] == "[":
            if self.tokens[self.at + 1] == "]":
                self.fail("has [] with no index in it")
            node = Node("index", (node, *self.enclosed(self.index, "[", "]")))
        return node

    def _atom(self) -> Node:
        token = self.tokens[self.at]
        if (atom := self._atoms.get(token)) is None:
            atom = self._atoms[token] = self._new_atom(token)
        self.at += 1
        return atom

    def _new_atom(self, token: str) -> Node:
        if token.isidentifier() or (token[:1] == "$" and len(token) > 1):
            return Node("name", text=token)
        if token[:1] == '"' and re.fullmatch(r'"[01_]+"', token):
            return Node("bits", text=token[1:-1].replace("_", ""))
        try:
            if self.source.is_three and len(token) < 70 and token.replace("_", "").isdecimal():
                return Node("number", (), "", int(token))
            return Node("number", (), "", int(token[:200], 0) if token[1:2] in tuple("xXbBoO") else float(token))
        except ValueError:
            self.unexpected("a name or a number")

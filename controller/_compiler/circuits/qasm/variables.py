"""Declares qubits and variables, and gives variables their values."""

from __future__ import annotations

from .....link._errors import InputError
from ...free import Free
from ...gates import MAX_QUBITS
from .evaluator import MAX_BITS, Evaluator, Use, use_for
from .names import Variable
from .source import Source
from .syntax import OMITTED, Declare, Node, Type
from .values import MEASURED, Qubit, Value, converted


class Variables(Evaluator):
    """Carries out declarations and assignments."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.inputs: list[str] = []
        self._bits = 0
        self._has_aliased_bits = False

    def declare(self, statement: Declare) -> None:
        _, declared, name, value, role = statement
        at_top = self.scope is self.globals
        if name in self.scope or (at_top and name in self.constants):
            raise InputError(f"{name!r} is already defined")
        if not at_top and (declared.name == "qubit" or role == "input"):
            raise InputError(f"{name!r} must be declared outside every block")
        if declared.name == "qubit":
            variable = Variable(self._new_qubits(declared.size))
        elif declared.name == "let":
            variable = self._alias(value)
        elif role == "input":
            if declared.shape or declared.name not in ("float", "angle"):
                raise InputError(f"the input {name!r} must be a `float` or an `angle`; make it one, or a `const`")
            self.inputs.append(name)
            variable = Variable(converted(Free(name), declared.name, self.size(declared.size)))
        else:
            variable = self.new_variable(declared, value)
            variable.fixed = role == "const"
            self._bits += variable.size * (at_top and declared.name == "bit")
            if self._bits > MAX_BITS:
                raise InputError(f"more than the limit of {MAX_BITS:,} bits")
        if at_top:  # or a gate would take the file's own `tau` for 2π
            self.built_in.pop(name, None)
        (self.constants if at_top and role in ("const", "input") else self.scope)[name] = variable

    def _alias(self, node: Node) -> Variable:
        """The variable that a `let` makes.

        It is a copy, and would not follow a later change. So it may hold only what never gets a known value: qubits,
        and bits to measure into.
        """
        value = self.value(node, Use.WHOLE)
        items = value if isinstance(value, list) else [value]
        if all(isinstance(item, Qubit) for item in items):
            return Variable(value)
        if any(item is not MEASURED for item in items):
            raise InputError("`let` names qubits; copy a classical value into a variable")
        self._has_aliased_bits = True
        return Variable(list(items), "bit", len(items), fixed=False)

    def _new_qubits(self, size: Node) -> Value:
        if self.physical:
            raise InputError("declares qubits beside physical ones such as $0; use one kind")
        first = self.qubits
        self.qubits += 1 if size is OMITTED else self.size(size, MAX_QUBITS, "qubits")
        if self.qubits > MAX_QUBITS:
            raise InputError(f"more than the limit of {MAX_QUBITS:,} qubits")
        return Qubit(first) if size is OMITTED else [Qubit(number) for number in range(first, self.qubits)]

    def new_variable(self, declared: Type, node: Node) -> Variable:
        value = MEASURED if node is OMITTED else self.value(node, use_for(declared.name))
        variable = Variable(value, declared.name, self.size(declared.size), fixed=False)
        variable.value = self._shaped(value, variable, [self.size(length) for length in declared.shape])
        return variable

    def _shaped(self, value: Value, like: Variable, shape: list[int]) -> Value:
        """The value as an array of this shape, with each item converted to the type of `like`."""
        self.source.spend(4 + (like.size // 4 if like.type == "bit" else 0))
        if not shape:
            return converted(value, like.type, like.size)
        items = [value] * shape[0] if value is MEASURED else value
        if not isinstance(items, list) or len(items) != shape[0]:
            raise InputError(f"needs {shape[0]} values here")
        return [self._shaped(item, like, shape[1:]) for item in items]

    def assign(self, target: Node, node: Node) -> None:
        measured = self.measure(node.parts[0]) if node.kind == "measure" else None
        if target is OMITTED:
            return
        indices: tuple[Node, ...] = ()
        while target.kind == "index":
            target, indices = target.parts[0], target.parts[1:] + indices
        variable = self.variable(target.text or "?")
        value = measured or self.value(node, use_for(variable.type))
        if variable.fixed:
            raise InputError(
                f"{target.text!r} cannot be given a value: qubits, constants, inputs, a loop's counter and a "
                "subroutine's arrays are fixed. Copy it into a variable"
            )
        if variable.type == "bit" and self._has_aliased_bits:  # a measurement may reach it under another name
            value = MEASURED
        like = Variable(value, "bit") if variable.type == "bit" and indices else variable
        # The variable itself is the one item of an outermost list.
        holder = outermost = [variable.value]
        places: int | list[int] = 0
        for index in indices:
            inner = holder[places] if isinstance(places, int) else None
            if not isinstance(inner, list):
                if value is MEASURED or (isinstance(value, list) and MEASURED in value):
                    variable.value = MEASURED
                    return
                raise InputError("only a register's bits and an array's items can be set by index")
            holder, places = inner, self.places(index, len(inner))
        if isinstance(places, int):
            holder[places] = self._replacing(holder[places], value, like)
        else:
            items = self._replacing([holder[place] for place in places], value, like)
            for place, item in zip(places, items if isinstance(items, list) else [], strict=True):
                holder[place] = item
        variable.value = outermost[0]

    def _replacing(self, old: Value, new: Value, like: Variable) -> Value:
        """The new value, converted to the shape of the old one and the type of `like`."""
        shape = []
        while isinstance(old, list) and old and not (like.type == "bit" and like.size):
            shape.append(len(old))
            old = old[0]
        return self._shaped(new, like, shape)

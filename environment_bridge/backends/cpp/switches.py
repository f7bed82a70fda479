"""Find the condition without which a clock-driven rule leaves a source's synapses as they are.

A rule such as `dw/dt = int(r_pre > 0.7) * (a_post - w) / tau` is switched by its source. Where the
switch is off, a whole row of all-to-all synapses can be skipped.
"""

import ast
from collections.abc import Iterator, Mapping
from typing import Any

from brian2 import DEFAULT_FUNCTIONS, Function
from brian2.codegen.translation import get_identifiers_recursively
from brian2.core.variables import Subexpression
from brian2.parsing.expressions import is_boolean_expression

from environment_bridge.backends.inspection import statements_of


def row_switch(code: str, variables: Mapping[str, Any], indices: Mapping[str, str]) -> str | None:
    """Give that condition, if `code` is the Euler step of one variable and there is one."""
    statements = statements_of(code)
    if len(statements) != 2 or variables.get("int") is not DEFAULT_FUNCTIONS["int"]:
        return None
    step, store = statements
    if (step.operator, store.operator, store.expression) != ("=", "=", step.target):
        return None
    if step.target in variables or indices[store.target] != "_idx":
        return None
    if not all(_is_pure(name, x) for name, x in variables.items() if isinstance(x, Function)):
        return None

    def reached_by(condition: str) -> set[str]:
        names = get_identifiers_recursively([condition], variables) & variables.keys()
        stored = (x for x in names if not isinstance(variables[x], Function | Subexpression))
        return {indices[name] for name in stored if not variables[name].scalar} - {"0"}

    switches = [
        condition
        for condition in _switches(ast.parse(step.expression, mode="eval").body, store.target)
        if is_boolean_expression(condition, variables)
        and reached_by(condition) <= {"_presynaptic_idx"}
    ]
    if not any(map(reached_by, switches)):
        return None
    return " and ".join(f"({condition})" for condition in switches)


def _is_pure(name: str, function: Function) -> bool:
    return function is DEFAULT_FUNCTIONS.get(name) and function.stateless


def _switches(step: ast.expr, variable: str) -> Iterator[str]:
    """Give each `x` in a step of the form `variable + ... * int(x) * ...`."""
    if isinstance(step, ast.BinOp) and isinstance(step.op, ast.Add):
        for kept, change in [(step.left, step.right), (step.right, step.left)]:
            if ast.unparse(kept) == variable:
                for factor in _factors(change):
                    if isinstance(factor, ast.Call) and ast.unparse(factor.func) == "int":
                        yield ast.unparse(factor.args[0])


def _factors(product: ast.expr) -> list[ast.expr]:
    if isinstance(product, ast.BinOp) and isinstance(product.op, ast.Mult):
        return _factors(product.left) + _factors(product.right)
    if isinstance(product, ast.BinOp) and isinstance(product.op, ast.Div):
        return _factors(product.left)
    return _factors(product.operand) if isinstance(product, ast.UnaryOp) else [product]

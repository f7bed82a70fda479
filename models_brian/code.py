"""The text of an equation or a rule, which a variant can edit without fear of a silent typo."""

import re
from difflib import get_close_matches
from typing import Any, SupportsIndex

from environment_bridge.backends.inspection import lines_of
from environment_bridge.errors import InputError


class Code(str):
    """Brian2 code. Every text attribute of a `Circuit` class is of this kind."""

    is_edited = False  #: it was made from other code, by `replace` or `+`

    def replace(self, old: str, new: str, count: SupportsIndex = -1, /) -> "Code":
        """Replace as `str` does, but refuse words that are not there, or only in a comment."""
        in_code = all(line in "\n".join(lines_of(self)) for line in lines_of(old))
        if re.search(r"\w", old) and not (old in self and in_code):
            shown = "; ".join(line for line in lines_of(self) if "=" in line) or self.strip()
            raise InputError(f"there is no {old!r} to replace in: {shown}")
        return _edited(super().replace(old, new, count))

    def __add__(self, more: str) -> "Code":
        return _edited(super().__add__(more))

    def __get__(self, circuit: Any, owner: type) -> "Code":
        """Note that a circuit has used this code."""
        if circuit is not None:
            vars(circuit).setdefault("_used_code", set()).add(self)
        return self


def _edited(text: str) -> Code:
    code = Code(text)
    code.is_edited = True
    return code


def refuse_unused_code(circuit: Any) -> None:
    """Refuse an attribute that was meant to replace a parent's code, but has another name."""
    used = vars(circuit).get("_used_code", set())
    for kind in type(circuit).__mro__:
        inherited = {name for base in kind.__mro__[1:] for name in _code_of(base)}
        for name, code in _code_of(kind).items():
            if name in inherited or code in used or not inherited:
                continue
            nearest = get_close_matches(name, inherited, n=1, cutoff=0.5 if code.is_edited else 0.8)
            if nearest or code.is_edited:
                hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
                raise InputError(
                    f"{kind.__name__}.{name} replaces nothing, and the circuit does not use it. "
                    f"{hint}If it is meant so, call it _{name}"
                )


def _code_of(kind: type) -> dict[str, Code]:
    return {k: v for k, v in vars(kind).items() if isinstance(v, Code) and not k.startswith("_")}

"""The checker as one file, which a referee can read and run with nothing installed."""

from __future__ import annotations

import ast
import textwrap
from importlib.resources import files
from pathlib import Path

from ...solvers.errors import RatecheckError
from .. import checker
from .storage import write_atomically

_PARTS = """reals work expressions algebra classes rational_functions terms syntax program box
atoms averages gram steps kernel symbolic_oracle members concrete_oracle
pools glides draws loops main"""


def source() -> str:
    """The very modules that ratecheck itself runs, one after another, under one list of imports."""
    plain: set[str] = set()
    named: dict[str, set[str]] = {}
    sections = []
    for part in _PARTS.split():
        text = files(checker).joinpath(f"{part}.py").read_text(encoding="utf-8")
        tree = ast.parse(text)
        imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in imports:
            names = {alias.name for alias in node.names}
            if isinstance(node, ast.Import):
                plain |= names
            elif node.module and not node.level:
                named.setdefault(node.module, set()).update(names)
        body = "\n".join(text.splitlines()[imports[-1].end_lineno :]).strip()
        heading = textwrap.indent(f"---- {ast.get_docstring(tree)}", "# ")
        sections.append(f"{heading}\n{body}".replace("\n\n\n", "\n\n"))
    lines = [f"from {module} import {', '.join(sorted(named[module]))}" for module in sorted(named)]
    lines[1:1] = [f"import {', '.join(sorted(plain))}"]
    return "\n\n".join([f'"""{checker.__doc__}"""', "\n".join(lines), *sections]) + "\n"


def write_checker(path: Path) -> None:
    """It replaces an earlier checker, and no other file."""
    text = source().encode()
    try:
        is_other = path.exists() and (not path.is_file() or path.read_bytes()[:60] != text[:60])
    except OSError as error:
        raise RatecheckError(f"cannot write {path}: {error.strerror or error}") from None
    if is_other:
        raise RatecheckError(f"{path} exists and is not the checker. Choose another name")
    write_atomically(path, text)

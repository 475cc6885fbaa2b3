"""A listing of every name with no leading underscore, and whether a later version honours it."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

PACKAGES = ("fieldlog", "analysis", "api")
Parameter = inspect.Parameter
VARIABLE = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


def listing(root):
    """{module: {name: description}} of what each module itself defines."""
    files = sorted(path for package in PACKAGES for path in Path(root, package).rglob("*.py"))
    found = {}
    for path in files:
        parts = path.relative_to(root).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if not any(part.startswith("_") for part in parts):
            module = import_module(".".join(parts))
            names = [*_defined_in(ast.parse(path.read_text())), *getattr(module, "__all__", ())]
            found[".".join(parts)] = {
                name: describe(getattr(module, name)) for name in names if hasattr(module, name)
            }
    return found


def _defined_in(tree):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (n for n in ast.walk(node) if isinstance(getattr(n, "ctx", None), ast.Store))
            names = [n.id for n in stored if isinstance(n, ast.Name)]
        else:
            continue
        yield from (name for name in names if not name.startswith("_"))


def describe(thing):
    if not _is_ours(thing):
        return {}
    if not inspect.isclass(thing):
        return {"arguments": _arguments(thing)}
    members = {name for base in thing.__mro__ if _is_ours(base) for name in vars(base)}
    return {
        "arguments": _arguments(thing),
        "members": {name: _member(thing, name) for name in sorted(members) if name[0] != "_"},
    }


def _member(owner, name):
    is_method = inspect.isroutine(getattr(owner, name, None))
    return describe(getattr(owner, name)) if is_method else {}


def _is_ours(thing):
    is_code = inspect.isclass(thing) or inspect.isroutine(thing)
    return is_code and (getattr(thing, "__module__", None) or "").split(".")[0] in PACKAGES


def _arguments(function):
    """Like `["rows", "confidence=", "*", "seed="]`; a bare star leads the keyword-only ones."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class with no arguments of its own
        return None
    written = []
    for parameter in parameters:
        if parameter.kind is Parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in written):
            written.append("*")
        default = "" if parameter.default is Parameter.empty else "="
        written.append(VARIABLE.get(parameter.kind, "") + parameter.name + default)
    return written


def breaks(released):
    """What a program written against the listing could no longer do."""
    for module_name, names in released.items():
        try:
            module = import_module(module_name)
        except ImportError as error:
            yield f"{module_name}: {error}"
        else:
            yield from _breaks(module, names, module_name)


def _breaks(owner, names, place):
    for name, was in names.items():
        if name not in dir(owner) and not hasattr(owner, name):
            yield f"{place}.{name} is gone"
            continue
        if was.get("arguments") is not None:
            now = _arguments(getattr(owner, name))
            if not takes_the_same_calls(was["arguments"], now):
                yield f"{place}.{name} took {was['arguments']} and takes {now}"
        if "members" in was:
            yield from _breaks(getattr(owner, name), was["members"], f"{place}.{name}")


def takes_the_same_calls(was, now):
    def positional(arguments):
        stars = [at for at, argument in enumerate(arguments) if argument[0] == "*"]
        return [argument.rstrip("=") for argument in arguments[: min(stars, default=None)]]

    def required(arguments):
        return {argument for argument in arguments if argument[0] != "*" and argument[-1] != "="}

    def named(arguments):
        return {argument.rstrip("=") for argument in arguments} - {"*"}

    before = positional(was)
    return (
        positional(now)[: len(before)] == before
        and named(was) <= named(now)
        and required(now) <= required(was)
    )

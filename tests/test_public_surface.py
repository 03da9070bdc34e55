"""The names, arguments and flags that users' programs may rely on.

After adding to them, record it with ``python -m tests.test_public_surface``.
"""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import surrel
from surrel.cli._main import _parser

RECORD = Path(__file__).with_name("public_surface.txt")
PACKAGES = [each.name for each in pkgutil.iter_modules(surrel.__path__, "surrel.") if each.ispkg]


def public_objects():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}", (value := getattr(module, name))
            for member in dir(value) if inspect.isclass(value) else []:
                owner = next(c for c in value.__mro__ if member in vars(c))
                is_ours = owner.__module__.startswith("surrel") and not member.startswith("_")
                is_field = member in getattr(value, "__dataclass_fields__", ())
                if is_ours and not is_field and not member.endswith("_request"):
                    yield f"{package}.{name}.{member}", getattr(value, member)


def arguments(value):
    if not (inspect.isclass(value) or inspect.isfunction(value) or inspect.ismethod(value)):
        return ""
    if value.__name__.endswith("Solution"):  # Only surrel makes these.
        return ""
    signature = inspect.signature(value)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def surface():
    lines = [f"surrel.{name}" for name in surrel.__all__]
    lines += [name + arguments(value) for name, value in public_objects()]
    lines += [f"surrel {flag}" for action in _parser()._actions for flag in action.option_strings]
    return sorted(lines)


def test_the_public_surface_is_as_recorded():
    assert surface() == RECORD.read_text(encoding="utf-8").splitlines()


def test_every_public_name_has_a_docstring():
    described = (inspect.isclass, inspect.isfunction, inspect.ismethod, inspect.isdatadescriptor)
    bare = [
        name
        for name, value in public_objects()
        if any(is_kind(value) for is_kind in described) and not inspect.getdoc(value)
    ]
    assert not bare


def test_the_top_level_has_the_everyday_packages_whole():
    everyday = ["evaluation", "probability", "reliability", "sequential", "surrogates"]
    names = {name for package in everyday for name in getattr(surrel, package).__all__}
    assert set(surrel.__all__) == names


if __name__ == "__main__":
    RECORD.write_text("\n".join(surface()) + "\n", encoding="utf-8")

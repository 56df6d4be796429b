import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "kdeheat"


def type_names(module):
    """The classes and the aliases that other modules may import. A type variable names no one type."""
    for node in ast.parse(module.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and "TypeVar" not in ast.unparse(node.value):
            yield from (target.id for target in node.targets if isinstance(target, ast.Name))


def test_a_type_name_means_one_thing():
    homes = defaultdict(list)
    for module in sorted(PACKAGE.rglob("*.py")):
        for name in type_names(module):
            if name[0].isupper() and not name.isupper():
                homes[name].append(module.relative_to(PACKAGE).as_posix())
    assert homes["Grid"] == ["grid.py"]
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}

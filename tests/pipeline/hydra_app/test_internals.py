import ast
import re
from pathlib import Path

import tdisac

PRIVATE = {"_instances", "_resolvers", "class_name_to_class", "repo", "joblib"}


def uses_private_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
            if re.search(r"\b(hydra|omegaconf)\.(\w+\.)*(_|basecontainer)", " ".join(names)):
                return True
        elif isinstance(node, ast.Attribute) and node.attr in PRIVATE:
            return True
    return False


def test_one_module_holds_hydras_private_parts():
    modules = Path(tdisac.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if uses_private_parts(path)] == ["internals.py"]

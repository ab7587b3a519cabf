import ast
from pathlib import Path

import pytest

LAYERS = [
    *("numerics", "data", "marginals", "dependence", "risk", "spec", "backtest"),
    *("evaluation", "report", "studies", "api", "cli"),
]
PACKAGE = Path(__file__).parent.parent / "corrrisk"


@pytest.mark.parametrize("layer", [name for name in LAYERS if (PACKAGE / name).is_dir()])
def test_a_package_imports_only_from_those_before_it(layer):
    later = {f"corrrisk.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
    offences = [
        (source.name, node.module)
        for source in (PACKAGE / layer).rglob("*.py")
        for node in ast.walk(ast.parse(source.read_text()))
        if isinstance(node, ast.ImportFrom) and ".".join(node.module.split(".")[:2]) in later
    ]
    assert offences == []

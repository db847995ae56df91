"""Users' own extractors and classifiers, from files that the user names."""

import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError


def import_plugins(paths: Iterable[str | Path] | str) -> None:
    """Run each Python file once, so that the classes in it register themselves."""
    for path in map(Path, [paths] if isinstance(paths, str) else paths):
        name = f"ecgtorch_plugin_{path.stem}"
        if name in sys.modules:
            continue
        spec = importlib.util.spec_from_file_location(name, path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise EcgtorchError(f"{path}: no such Python file")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])

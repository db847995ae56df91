"""Users' own extractors and classifiers, from files that the user names."""

import hashlib
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError


def import_plugins(paths: Iterable[str | Path] | str) -> None:
    """Run each Python file once, so that the classes in it register themselves."""
    for path in map(Path, [paths] if isinstance(paths, str) else paths):
        if not path.is_file() or path.suffix != ".py":
            raise EcgtorchError(f"{path}: no such Python file")
        # Named by its contents: files of one name may differ, and a copy has nothing to add.
        name = f"ecgtorch_plugin_{path.stem}_{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}"
        if name in sys.modules:
            continue
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except EcgtorchError as error:
            del sys.modules[name]
            raise EcgtorchError(f"{path}: {error}") from error

"""`ecgtorch export`."""

import argparse
from pathlib import Path

from ecgtorch.core.errors import require_choice

PURPOSE = "write a model as ONNX, checked against ONNX Runtime"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file, a run folder or `pretrained`")
    add("path", type=Path, metavar="FILE.onnx")
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="Python file that defines parts of MODEL",
    )


def run(options: argparse.Namespace) -> int:
    require_choice("file type", options.path.suffix, (".onnx",))
    from ecgtorch.core.plugins import import_plugins
    from ecgtorch.models.export import export_onnx
    from ecgtorch.models.model_file import load

    import_plugins(options.plugin)
    model = load(options.model)
    gap = export_onnx(model, options.path)
    print(f"Wrote {options.path}, which scores {', '.join(model.classes)}")
    print(f"ONNX Runtime's probabilities are within {gap:.1g} of torch's")
    return 0

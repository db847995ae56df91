import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.plugins import import_plugins
from ecgtorch.features import EXTRACTORS


def test_plugins_that_share_a_stem_are_each_run_once(tmp_path, monkeypatch):
    def plugin(folder, name):
        file = tmp_path / folder / "parts.py"
        file.parent.mkdir()
        file.write_text(
            f"from ecgtorch.features import *\nEXTRACTORS.register({name!r})(Raw) # {folder}"
        )
        return file

    monkeypatch.setattr(EXTRACTORS, "_classes", {})
    first, second = plugin("a", "one"), plugin("b", "two")
    import_plugins([first, second, first])
    assert list(EXTRACTORS) == ["one", "two"]
    with pytest.raises(EcgtorchError, match=r"c.parts\.py: the extractor name 'one' is taken"):
        import_plugins([plugin("c", "one")])

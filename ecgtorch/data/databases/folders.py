"""Folders of the user's own recordings."""

from pathlib import Path

from ecgtorch.data.databases.base import DATABASES, Database
from ecgtorch.errors import EcgtorchError
from ecgtorch.io import Recording, read
from ecgtorch.io.annotations import Annotations, read_annotations


@DATABASES.register("wfdb")
class WfdbFolder(Database):
    """Any folder of WFDB records with annotation files."""

    name = "wfdb"

    def __init__(
        self, *, root: str | None = None, lead: str | int | None = None, annotator: str = "atr"
    ) -> None:
        self.root, self.lead, self.annotator = _folder(self.name, root), lead, annotator
        files = [*self.root.glob("[!.]*.hea"), *self.root.glob("[!.]*.dat")]
        self.records = sorted({f.stem for f in files if f.with_suffix(f".{annotator}").exists()})
        if not self.records:
            raise EcgtorchError(f"{self.root}: holds no .hea file with a .{annotator} beside it")
        if bare := sorted({f.stem for f in files if f.suffix == ".hea"} - set(self.records)):
            self.notes = (f"Left out for want of a .{annotator} file: {', '.join(bare)}.",)

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        return read(f"{self._path(record)}.hea", lead=self.lead if lead is None else lead)

    def annotations(self, record: str) -> Annotations:
        return read_annotations(f"{self._path(record)}.{self.annotator}")

    def _path(self, record: str) -> Path:
        return self.root / record


@DATABASES.register("wav")
class WavFolders(Database):
    """Clips as WAV files, in one folder a class."""

    name = "wav"

    def __init__(self, *, root: str | None = None, lead: str | int | None = None) -> None:
        self.root, self.lead = _folder(self.name, root), lead
        files = sorted(p for p in self.root.glob("[!.]*/[!.]*") if p.suffix.lower() == ".wav")
        self.records = [file.relative_to(self.root).as_posix() for file in files]
        if not files:
            raise EcgtorchError(f"{self.root}: holds no CLASS/*.wav files")

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        return read(self.root / record, lead=self.lead if lead is None else lead)

    def annotations(self, record: str) -> Annotations:
        raise EcgtorchError(f"{self.root}: WAV files have no beat labels; use protocol=clips")

    def clip_class(self, record: str) -> str:
        return record.partition("/")[0]


def _folder(name: str, root: str | None) -> Path:
    if root is None:
        raise EcgtorchError(f"data={name} needs data.root=DIR")
    folder = Path(str(root)).expanduser()
    if not folder.is_dir():
        raise EcgtorchError(f"{folder}: no such folder")
    return folder

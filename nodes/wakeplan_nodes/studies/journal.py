"""The file of finished runs, from which a study resumes: a header, then a JSON line for each."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan_nodes.studies.runs import Measures, Run, RunKey, point_key

FORMAT = "wakeplan-runs/1"
FILE_NAME = "runs.jsonl"


class _Line(msgspec.Struct):
    experiment: str
    code: str
    point: dict[str, Any]
    seed: int
    measures: Measures


class Journal:
    """`finished` holds every run in the file, those of other points, seeds and code too."""

    def __init__(self, file: BinaryIO, study: str) -> None:
        self._file, self._place = file, quoted(file.name, 200)
        self.finished: dict[RunKey, Measures] = {}
        file.seek(0)
        content = file.read()
        header = json.dumps({"format": FORMAT, "study": study}).encode() + b"\n"
        if header.startswith(content):
            self._append(header.removeprefix(content))
            return
        first, *lines = content.split(b"\n")
        self._check_header(first, study)
        for text in lines:
            # A line that was cut short or damaged is a run to do again.
            with suppress(msgspec.DecodeError, UnicodeDecodeError):
                line = msgspec.json.decode(text, type=_Line)
                key = RunKey(line.experiment, line.code, point_key(line.point), line.seed)
                self.finished[key] = line.measures
        if not content.endswith(b"\n"):
            self._append(b"\n")

    def add(self, run: Run, measures: Measures) -> None:
        line = _Line(run.experiment, run.code, dict(run.point), run.seed, measures)
        self._append(json.dumps(msgspec.structs.asdict(line)).encode() + b"\n")
        self.finished[run.key] = measures

    def _append(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise WakeplanError(f"{self._place}: cannot write: {error.strerror}") from None

    def _check_header(self, line: bytes, study: str) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        match header:
            case {"format": found} if found != FORMAT:
                why = f"its format is {quoted(found)}, and this wakeplan reads {FORMAT}"
            case {"format": _, "study": found}:
                if found == study:
                    return
                why = f"it holds the runs of study {quoted(found)}"
            case _:
                why = "it is not a file of runs"
        raise InputError(f"{self._place}: {why}; give another --output")


@contextmanager
def open_journal(folder: Path, study: str) -> Iterator[Journal]:
    """Makes the folder if need be, and holds it against a second study."""
    place = f"--output {quoted(folder, 200)}"
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(open(folder / FILE_NAME, "a+b", buffering=0))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{place}: another study is running in this folder") from None
        except FileExistsError:
            raise InputError(f"{place}: this is a file, not a folder") from None
        except OSError as error:
            raise InputError(f"{place}: cannot write {FILE_NAME}: {error.strerror}") from None
        yield Journal(file, study)

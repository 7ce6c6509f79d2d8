"""A sweep's checkpoint: a header, then one line of JSON per finished run. See docs/sweeps.md."""

import json
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, BinaryIO

from diagnb._sweep.grid import Row

KIND = "diagnb sweep"
FORMAT = 2
HEADERS = {k: json.dumps({"kind": KIND, "format": k}).encode() + b"\n" for k in (1, FORMAT)}


@dataclass(eq=False)
class Entry:
    """A stored run. One of format 1 has no probes."""

    key: str
    repeat: int
    head: Row
    columns: Row
    probes: list[Any]
    contents: dict[str, str]


class Checkpoint:
    """The runs that a file holds, by key. Lines are only ever appended, so no crash loses one."""

    def __init__(self, file: BinaryIO) -> None:
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self._file = file
        file.seek(0)
        line = file.readline(4096)
        for header in reversed(HEADERS.values()):
            if line != header and header.startswith(line):  # new, or torn within its header
                self._write(header[len(line) :])
                line = header
        self._format = self._check_header(line)
        for line in file:
            self._read(line)
        if not line.endswith(b"\n"):
            self._write(b"\n")
        if self._format != FORMAT:
            self._write(HEADERS[FORMAT])

    def add(self, key: str, repeat: int, head: Row, made: Row) -> None:
        line = json.dumps(
            {"key": f"{key}-{repeat}", "run": head} | made, skipkeys=True, default=repr
        )
        self._write(line.encode() + b"\n")

    def drop(self, keys: Iterable[str]) -> None:
        """Withdraw the runs stored so far under these keys."""
        if held := sorted({key for key in keys if self.entries.pop(key, None)}):
            self._write(json.dumps({"drop": held}).encode() + b"\n")

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()

    def _read(self, line: bytes) -> None:
        if line.startswith(b'{"kind"') and line.rstrip().endswith(b"}"):
            self._format = self._check_header(line)
            return
        with suppress(ValueError, KeyError, TypeError, AttributeError):  # damaged: made again
            item = json.loads(line)
            for key in item.get("drop", ()):
                self.entries.pop(key, None)
            key, repeat = item["key"].split("-")
            probes = [(list(map(float, x)), answer) for x, answer in item.get("probes", ())]
            contents = dict(item["contents"]) if probes else {}
            entry = Entry(
                key, int(repeat), dict(item["run"]), dict(item["columns"]), probes, contents
            )
            self.entries[key].append(entry)

    def _check_header(self, line: bytes) -> Any:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("kind") != KIND:
            raise ValueError(
                f"{self._file.name} is not a sweep's checkpoint, which is JSON Lines in UTF-8 and "
                f"begins with {HEADERS[FORMAT].decode().strip()}. It is left as it is: name "
                "another file."
            )
        if header.get("format") not in tuple(HEADERS):
            raise ValueError(
                f"{self._file.name} is a checkpoint in format {header.get('format')!r}, and this "
                f"release of diagnb reads formats 1 and {FORMAT}. Upgrade diagnb, or name "
                "another file."
            )
        return header["format"]

"""Renew what is stale of the record, the experiments' stored outputs and the article's numbers.

python tools/article/renew.py [NAME ...]      (default: every experiment)

A long experiment runs again only if the method or its own code has changed. Together they take
tens of minutes, and each is kept as soon as it ends.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import fingerprints
import quotes
from fingerprints import EXPERIMENTS, NOTEBOOKS, RECORD, STORED

from diagnb._cli.runner import NotebookFailed, run_notebook, tidy_notebook
from diagnb._output.files import write_whole


def execute(notebook: Path, parameters: dict[str, Any]) -> str:
    print(f"running {notebook.name}", *parameters, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        executed = Path(scratch, notebook.name)
        run_notebook(notebook, executed, parameters)
        return tidy_notebook(executed)


def store(name: str, value: Any) -> None:
    write_whole(STORED, json.dumps(fingerprints.stored() | {name: value}, indent=1) + "\n")


def renew(name: str) -> None:
    notebook = NOTEBOOKS / f"report_{name}.ipynb"
    old, new = fingerprints.stored().get(name, {}), fingerprints.experiment(name)
    if old == new:
        return
    if EXPERIMENTS[name] and any(old.get(part) != new[part] for part in ("experiment", "record")):
        with tempfile.TemporaryDirectory() as out:
            try:
                execute(notebook, EXPERIMENTS[name] | {"out": out})
            finally:  # an error in a later cell must not cost the experiment
                if (file := Path(out, f"{name}.json")).exists():
                    write_whole(RECORD / file.name, file.read_bytes())
                    new["record"] = fingerprints.experiment(name)["record"]
                    store(name, new | {"notebook": ""})
    write_whole(notebook, execute(notebook, {}))
    store(name, new)


def main(names: list[str]) -> int:
    if not set(names) <= set(EXPERIMENTS):
        print(f"{__doc__}\nThe experiments are: {', '.join(EXPERIMENTS)}", file=sys.stderr)
        return 2
    method = fingerprints.method()
    if fingerprints.differences(fingerprints.stored().get("method", {}), method):
        for name in EXPERIMENTS:
            store(name, {})
        store("method", method)
    try:
        for name in names or EXPERIMENTS:
            renew(name)
        quotes.update()
    except (NotebookFailed, LookupError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print("Read the article where its numbers have changed (git diff). Then: make article")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

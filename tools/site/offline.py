"""Assemble the tested Pyodide from npm and PyPI, for a site that asks no other host for anything.

python tools/site/offline.py      (prints the folder, which is kept for the next time)

Every file is checked against a hash: the runtime's is below, and offline.txt has the others.
"""

import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from commands import CACHE, SiteError, run

VERSION, PYTHON = "314.0.3", "3.14"
CDN = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
NPM_SHA256 = "d7f7d24f8db486c7eda7280f3b0f7517524c8e43e8b086c6ee6ae8016658b484"
PINS = Path(__file__).with_suffix(".txt")

LOCK = "pyodide-lock.json"  # names each package's file, hash and dependencies
RUNTIME = ["pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip", LOCK]
PACKAGES = ["numpy", "matplotlib", "pillow", "ipython", "jedi", "micropip", "tqdm"]


def pyodide() -> Path:
    """The folder. It is made once, and again only if the pins change or a file in it does."""
    recipe = f"{NPM_SHA256} {PACKAGES} {PINS.read_text(encoding='utf-8')}"
    folder = CACHE / f"pyodide-{VERSION}-{_sha256(recipe.encode())[:8]}"
    if not _is_intact(folder):
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            made = Path(scratch, "pyodide")
            assemble(_from_npm(Path(scratch)), _from_pypi(Path(scratch)), made)
            (made / "hashes.json").write_text(json.dumps(_hashes(made)), encoding="utf-8")
            shutil.rmtree(folder, ignore_errors=True)
            made.rename(folder)
    return folder


def needed(packages: dict[str, Any]) -> dict[str, Any]:
    """The entries of a lock for PACKAGES, and for all that they depend on."""
    found: dict[str, Any] = {}
    todo = [*PACKAGES]
    while todo:
        if (name := _canonical(todo.pop())) not in found:
            found[name] = packages.get(name, {"file_name": name, "depends": []})
            todo += found[name]["depends"]
    return found


def assemble(archive: Path, wheels: list[Path], out: Path) -> None:
    """Write the runtime from npm's archive, and each package from inside a wheel or as a wheel."""
    out.mkdir()
    with tarfile.open(archive) as files:
        for name in RUNTIME:
            (out / name).write_bytes(files.extractfile(f"package/{name}").read())  # type: ignore[union-attr]
    lock = json.loads((out / LOCK).read_bytes())
    lock["packages"] = needed(lock["packages"])
    by_name = {wheel.name: wheel for wheel in wheels}
    for entry in lock["packages"].values():
        name = entry["file_name"]
        if name in by_name:
            data = by_name[name].read_bytes()
            entry["sha256"] = _sha256(data)
        elif _sha256(data := _bundled(name, wheels)) != entry["sha256"]:
            raise SiteError(f"The {name} that was downloaded is not the one in Pyodide's lock.")
        (out / name).write_bytes(data)
    (out / LOCK).write_text(json.dumps(lock), encoding="utf-8")


def _bundled(name: str, wheels: list[Path]) -> bytes:
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as files:
            for member in files.namelist():
                if member.endswith(f"/{name}"):
                    return files.read(member)
    raise SiteError(f"Pyodide needs {name}, and nothing in {PINS.name} supplies it.")


def _from_npm(scratch: Path) -> Path:
    if not (npm := shutil.which("npm")):
        raise SiteError("Pyodide's runtime comes from npm, which is not on PATH. Install Node.js.")
    command = [npm, "pack", "--ignore-scripts", "--loglevel=error", f"pyodide@{VERSION}"]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise SiteError(f"npm could not download Pyodide {VERSION}.\n{done.stderr.strip()}")
    archive = scratch / f"pyodide-{VERSION}.tgz"
    if _sha256(archive.read_bytes()) != NPM_SHA256:
        raise SiteError(f"The {archive.name} that npm downloaded is not the one that was tested.")
    return archive


def _from_pypi(scratch: Path) -> list[Path]:
    options = ["--quiet", "--no-deps", "--only-binary=:all:", "--ignore-requires-python"]
    options += ["--require-hashes", "--requirement", str(PINS), "--dest", str(scratch)]
    run("pip", "download", *options, failure="pip could not download Pyodide's packages.")
    return sorted(scratch.glob("*.whl"))


def _is_intact(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / "hashes.json").read_bytes()) == _hashes(folder))
    except (OSError, ValueError):
        return False


def _hashes(folder: Path) -> dict[str, str]:
    return {f.name: _sha256(f.read_bytes()) for f in folder.iterdir() if f.name != "hashes.json"}


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _canonical(name: str) -> str:
    return name.lower().replace("_", "-")


if __name__ == "__main__":
    try:
        print(pyodide())
    except (SiteError, OSError) as error:
        sys.exit(f"Pyodide was not assembled: {error}")

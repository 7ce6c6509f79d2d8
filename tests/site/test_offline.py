"""Assembling Pyodide, from downloads that are made up here. test_live.py runs the real one."""

import hashlib
import io
import json
import subprocess
import tarfile
import zipfile

import pytest

NUMPY, TQDM = "numpy-2-wasm32.whl", "tqdm-4-py3-none-any.whl"


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.fixture
def offline(tool, tmp_path, monkeypatch):
    """The script, with stand-ins for npm and pip. `bundled` is what the carrier wheel holds."""
    offline = tool("offline")
    offline.bundled, offline.downloads = {NUMPY: b"numpy"}, 0
    packages = {
        "numpy": {"file_name": NUMPY, "sha256": sha256(b"numpy"), "depends": ["TQDM"]},
        "tqdm": {"file_name": TQDM, "sha256": "of Pyodide's own packing", "depends": []},
        "scipy": {"file_name": "scipy.whl", "sha256": "", "depends": []},
    }
    lock, archive = json.dumps({"packages": packages}).encode(), io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as files:
        for name in offline.RUNTIME:
            member = tarfile.TarInfo(f"package/{name}")
            member.size = len(lock)
            files.addfile(member, io.BytesIO(lock))

    def npm(command, cwd, **_):
        offline.downloads += 1
        (cwd / f"pyodide-{offline.VERSION}.tgz").write_bytes(archive.getvalue())
        return subprocess.CompletedProcess(command, 0)

    def pip(*arguments, failure):
        assert "--require-hashes" in arguments
        with zipfile.ZipFile(f"{arguments[-1]}/carrier.whl", "w") as carrier:
            for name, data in offline.bundled.items():
                carrier.writestr(f"deep/{name}", data)
        zipfile.ZipFile(f"{arguments[-1]}/{TQDM}", "w").close()

    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("subprocess.run", npm)
    offline.run, offline.CACHE, offline.PACKAGES = pip, tmp_path, ["numpy"]
    offline.NPM_SHA256 = sha256(archive.getvalue())
    return offline


def test_the_lock_names_what_is_there_and_no_more(offline):
    folder = offline.pyodide()
    entries = json.loads((folder / offline.LOCK).read_bytes())["packages"].values()
    wheels = {path.name: sha256(path.read_bytes()) for path in folder.glob("*.whl")}
    assert {e["file_name"]: e["sha256"] for e in entries} == wheels and set(wheels) == {NUMPY, TQDM}


def test_it_downloads_again_only_if_a_kept_file_has_changed(offline):
    folder = offline.pyodide()
    assert offline.pyodide() == folder and offline.downloads == 1
    (folder / NUMPY).write_bytes(b"cut sh")
    assert (offline.pyodide() / NUMPY).read_bytes() == b"numpy" and offline.downloads == 2


@pytest.mark.parametrize(
    ("name", "value", "culprit"),
    [("bundled", {NUMPY: b"other"}, NUMPY), ("bundled", {}, NUMPY), ("NPM_SHA256", "0", ".tgz")],
)
def test_a_wrong_download_is_refused_and_nothing_is_kept(offline, tmp_path, name, value, culprit):
    setattr(offline, name, value)
    with pytest.raises(offline.SiteError, match=culprit):
        offline.pyodide()
    assert list(tmp_path.iterdir()) == []

"""What a plain install brings, and the pins for each kind of machine."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(system, machine):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    required = [Requirement(line) for line in lines if not line.startswith("#")]
    host = {"sys_platform": system, "platform_machine": machine}
    return [pin for pin in required if pin.marker is None or pin.marker.evaluate(host)]


def test_shapes_need_no_extra_and_its_name_still_installs():
    assert "pyshacl" in {Requirement(line).name for line in PROJECT["dependencies"]}
    assert PROJECT["optional-dependencies"]["shacl"] == []


def test_the_service_starts_without_importing_pyshacl():
    script = "import sys, mms.server.application, mms.versioning.branch_shapes; print(*sys.modules)"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "mms.shacl" in ended.stdout.split()
    assert "pyshacl" not in ended.stdout.split()


@pytest.mark.parametrize("host", [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "aarch64")])
def test_every_machine_has_one_pin_for_each_package(host):
    names = [pin.name for pin in pins(*host)]
    assert names == list(dict.fromkeys(pin.name for pin in pins("linux", "x86_64")))


def test_the_wheel_holds_the_page_and_the_editor_with_its_licences(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    with ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held, licences = set(wheel.namelist()), wheel.read("mms/ui/codemirror/LICENSE").decode()
    page = {path.relative_to(ROOT).as_posix() for path in (ROOT / "mms/ui").rglob("*.*")}
    assert {"mms/ui/index.html", "mms/ui/codemirror/codemirror.min.js"} <= page <= held

    recipe = ROOT / "tools/codemirror"
    locked = json.loads((recipe / "package-lock.json").read_text())["packages"]
    notices = re.findall(r"^== (\S+) (\S+) \(MIT\) ==\n\n[^=]*Permission is hereby granted", licences, re.M)
    assert len(notices) == licences.count("\n== ")
    assert all(locked[f"node_modules/{name}"]["version"] == version for name, version in notices)
    assert json.loads((recipe / "package.json").read_text())["dependencies"].items() <= set(notices)
    assert not any("resolved" in package for package in locked.values()), "It would name a registry."

"""The scripts in deploy/fuseki find a Java that is new enough, and run nothing but the declared Jena."""

import os
import shutil
import subprocess

import pytest

from tests.support.fuseki import DEPLOY

BANNERS = {"java": 'openjdk version "{}" 2026-01-20', "javac": "javac {}"}


@pytest.fixture
def deploy(tmp_path):
    """A copy that asks for Java 900, so that it passes over every JDK that this machine really has."""
    copy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("target"))
    script = copy / "find-java.sh"
    script.write_text(script.read_text().replace("NEEDED=21", "NEEDED=900"))
    return copy


def jdk(home, version, tools=("java", "javac")):
    (home / "bin").mkdir(parents=True)
    for tool in tools:
        banner = BANNERS[tool].format(version)
        (home / "bin" / tool).write_text(f"#!/bin/sh\necho 'Picked up options' >&2\necho '{banner}' >&2\n")
        (home / "bin" / tool).chmod(0o755)
    return home


def run(script, *arguments, **variables):
    environment = {"PATH": os.defpath, "HOME": script.parents[1]} | variables
    return subprocess.run([script, *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("tool", ["java", "javac"])
@pytest.mark.parametrize(("at_home", "chosen"), [("900-ea", "my jdk"), ("1.8.0_402", "on path")])
def test_java_home_comes_before_the_path_unless_it_is_too_old(deploy, tmp_path, tool, at_home, chosen):
    home, on_path = jdk(tmp_path / "my jdk", at_home), jdk(tmp_path / "on path", "901.0.2")
    found = run(deploy / "find-java.sh", tool, JAVA_HOME=home, PATH=f"{on_path}/bin:{os.defpath}")
    assert found.stdout == f"{tmp_path / chosen}/bin/{tool}\n"


def test_an_installed_jdk_is_found_when_java_home_has_no_compiler(deploy, tmp_path):
    runtime = jdk(tmp_path / "jre", "900", ["java"])
    installed = jdk(tmp_path / ".sdkman/candidates/java/900-tem", "900")
    assert run(deploy / "find-java.sh", "javac", JAVA_HOME=runtime).stdout == f"{installed}/bin/javac\n"


@pytest.mark.parametrize("script", ["build.sh", "start.sh"])
def test_without_a_new_java_a_script_says_how_to_get_one_and_changes_nothing(deploy, tmp_path, script):
    (deploy / "target").mkdir()
    done = run(deploy / script, tmp_path / "data", JAVA_HOME=jdk(tmp_path / "old", "17.0.15"))
    assert done.returncode == 127
    assert all(words in done.stderr for words in ("Java 900 or later", "is version 17", "brew install"))
    assert (deploy / "target").exists()
    assert not (tmp_path / "data").exists()


def test_jars_of_another_version_are_not_started(deploy, tmp_path):
    (deploy / "target").mkdir()
    sources = [file.read_text() for file in sorted(deploy.glob("*.java"))]
    (deploy / "target/compiled.java").write_text("".join(sources))
    (deploy / "target/fetched-pom.xml").write_text("<version>5.6.0</version>")
    home = jdk(tmp_path / "jdk", "900")
    done = run(deploy / "start.sh", tmp_path / "data", JAVA_HOME=home)
    assert done.returncode == 1
    assert "build.sh" in done.stderr

    shutil.copy(deploy / "pom.xml", deploy / "target/fetched-pom.xml")
    assert run(deploy / "start.sh", tmp_path / "data", JAVA_HOME=home).returncode == 0

"""The package from a wheel, with Python and every dependency at the oldest version allowed."""

import json
import sys
import tomllib
import zipfile

import pytest

from support.installing import check_the_readme, installed, run
from support.manual import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
TESTS = ["instances", "schedules", "heuristics/test_routing.py", "models/test_highs.py"]
TESTS += ["models/test_export.py", "models/test_extension.py", "heuristics/test_on_links.py"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_and_data_file(wheel):
    folders = {package.split(".")[1] for package in PROJECT["tool"]["setuptools"]["packages"][1:]}
    tracked = run("git", "ls-files", "__init__.py", "py.typed", *folders, cwd=ROOT)
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("crossdock/")}
    assert packed == {f"crossdock/{name}" for name in tracked.split()}


def test_the_readme_the_main_job_and_the_main_tests(wheel, tmp_path):
    project = PROJECT["project"]
    required = project["dependencies"] + project["optional-dependencies"]["scip"]
    oldest = [each.replace(">=", "==") for each in required]
    tools = ["hypothesis", "pytest"]
    with installed(tmp_path, "3.11", wheel, *oldest, *tools) as environment:
        check_the_readme(tmp_path / "work", environment)
        job = run("crossdock", "validate", "bench-01", "bench-02", "--json", env=environment)
        assert [entry["mip_optimum"] for entry in json.loads(job)["references"]] == [705, 746]
        tests = ["-q", "-m", "not thorough", *(ROOT / "tests" / name for name in TESTS)]
        run("python", "-P", "-m", "pytest", *tests, cwd=ROOT, env=environment)

"""Strict mypy on the source. It needs the checkout to be a folder named crossdock."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

root = Path(__file__).resolve().parent.parent
packages = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
tops = [package for package in packages if package.count(".") == 1]
sources = sum(len(list((root / top.split(".")[1]).rglob("*.py"))) for top in tops)
with tempfile.TemporaryDirectory() as folder:
    try:
        Path(folder, "crossdock").symlink_to(root)
    except OSError:  # on Windows, a link needs a privilege
        shutil.copytree(root, Path(folder, "crossdock"), ignore=shutil.ignore_patterns(".*"))
    command = [sys.executable, "-m", "mypy", "--config-file", str(root / "pyproject.toml")]
    command += ["--cache-dir", str(root / ".mypy_cache"), *(f"-p{top}" for top in tops)]
    environment = os.environ | {"MYPYPATH": folder}
    done = subprocess.run(command, cwd=folder, env=environment, text=True, stdout=subprocess.PIPE)
print(done.stdout, end="")
counted = re.search(r"(\d+) source files", done.stdout)
if not counted or int(counted[1]) < sources:
    sys.exit(f"mypy did not count all {sources} source files.")
sys.exit(done.returncode)

"""For the checks that install the package afresh."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from .manual import EXAMPLES, ROOT, blocks


def run(*command, status=0, **options):
    done = subprocess.run(command, text=True, capture_output=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for path in [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]:
        if path and subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    return pytest.skip(f"Python {version} is not installed")


@contextmanager
def installed(folder, version, *requirements):
    """The variables for commands that use a new venv, in which the package is read-only."""
    venv = folder / "venv"
    run(interpreter(version), "-m", "venv", venv)
    run(venv / "bin/python", "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
    package = next(venv.glob("lib/*/site-packages/crossdock"))
    run("chmod", "-R", "a-w", package)
    before = sorted(package.rglob("*"))
    yield os.environ | {
        "PATH": f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(folder / "cache"),
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
    }
    # The modes do not stop root, so see that nothing tried to write there.
    assert sorted(package.rglob("*")) == before
    run("chmod", "-R", "u+w", package)
    shutil.rmtree(venv)


def check_the_readme(work, environment):
    """Run its examples beside a user's own models.py."""
    work.mkdir()
    for name in ("models.py", "crews.json"):
        shutil.copy(EXAMPLES / name, work)
    printed = ""
    for language, text, _ in blocks(ROOT / "README.md"):
        if language == "python":
            printed += run("python", "-c", text, cwd=work, env=environment)
        for line in text.splitlines() if language == "sh" else ():
            if line.startswith("crossdock "):
                status = int("# exits with 1" in line)
                printed += run("sh", "-c", line, status=status, cwd=work, env=environment)
    assert "optimal" in printed
    assert "It is false" in printed
    assert "models.py:first_come_first_served" in printed

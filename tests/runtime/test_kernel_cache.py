"""Compiling on demand, and the cache, in processes of their own."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

FILES = {
    "limits.py": "MOST = 5\n",
    "steps.py": """
from crossdock.runtime.kernels.compiler import inlined
from limits import MOST

@inlined
def step(x):
    return min(x + 1, MOST)
""",
    "main.py": """
from crossdock.runtime.kernels.compiler import kernel
from steps import step
print(kernel(lambda x: step(x))(9))
""",
}


@pytest.fixture
def start(tmp_path):
    """Runs a kernel whose helper and constant come from other files."""
    (tmp_path / "a").mkdir()
    for name, text in FILES.items():
        (tmp_path / "a" / name).write_text(text)

    def process(folder="a", before="", **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | variables
        python = shlex.join([sys.executable, "-B", str(tmp_path / folder / "main.py")])
        command = f"{before} exec {python} 2>&1"
        return subprocess.Popen(
            command, shell=True, env=environment, stdout=subprocess.PIPE, text=True
        )

    return process


def said(process):
    return process.communicate()[0]


ONCE = "Compiling, once: kernel 1 of up to 1. This is outside the time limit.\n"


def test_the_cache_follows_content_and_two_processes_may_fill_it(start, tmp_path):
    assert [said(each)[-2:] for each in (start(), start())] == ["5\n"] * 2
    shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copy)
    assert said(start("b")) == "5\n"
    (tmp_path / "b/limits.py").write_text("MOST = 7\n")
    (tmp_path / "a/steps.py").write_text(FILES["steps.py"].replace("min", "max"))
    assert list(map(said, (start("b"), start()))) == [ONCE + "7\n", ONCE + "10\n"]


@pytest.mark.sample(0)
def test_no_fault_of_the_cache_ends_a_run(start, tmp_path):
    (tmp_path / "file").touch()
    blocked = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path / "file"))
    full, elsewhere = start(before="ulimit -f 1;"), start(**blocked, TMPDIR=str(tmp_path))
    assert "Cannot write to the kernel cache (File too large)" in said(full)
    assert said(elsewhere) == ONCE + "5\n"
    (path,) = tmp_path.glob("crossdock-*/*.kernel")
    (tmp_path / "crossdock" / path.name).write_bytes(path.read_bytes().replace(b"ELF", b"elf"))
    assert (
        said(start()) == f"A file of the kernel cache is damaged, and is compiled again.\n{ONCE}5\n"
    )
    assert said(start()) == "5\n"


def test_a_kernel_has_less_code_than_numba_would_make(tmp_path):
    """This fails if a new numba no longer lets us switch off the unrolling of loops."""
    (tmp_path / "sums.py").write_text("""
import numba, numpy as np
from crossdock.runtime.kernels.compiler import _OPTIONS, kernel

def total(numbers):
    result = 0
    for number in numbers:
        result += number
    return result

for compiled in (kernel(total), numba.njit(**_OPTIONS)(total)):
    assert compiled(np.arange(101)) == 5050
    print(compiled.inspect_llvm(compiled.signatures[0]).count("\\n"))
""")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, tmp_path / "sums.py"], env=environment)
    ours, usual = map(int, printed.split())
    assert ours < usual


def test_without_the_compiler_there_is_a_clear_error(program):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*program, "solve", "bench-02"], env=environment, capture_output=True)
    assert (done.returncode, done.stderr[:31]) == (2, b"Error: NUMBA_DISABLE_JIT is set")


@pytest.mark.sample(0)
def test_another_processor_or_bounds_checks_compile_again(start):
    runs = [start(), start(NUMBA_CPU_NAME="generic"), start(NUMBA_BOUNDSCHECK="1")]
    assert list(map(said, runs)) == [ONCE + "5\n"] * 3

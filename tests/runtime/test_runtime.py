import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from crossdock.runtime.budget import Budget
from crossdock.runtime.errors import InputError
from crossdock.runtime.kernels.cache import cache_folder
from crossdock.runtime.output import check_writable, replacing
from crossdock.runtime.process import Worker, WorkerError
from crossdock.runtime.sheets import write_sheets
from crossdock.runtime.tasks import run_tasks


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    (path := tmp_path / "a.json").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(path) as draft:
        draft.write_text(str(1 / 0))
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no/a.json", "no folder"), ("a.doc", "must end in"), ("d.json", "a folder")],
)
def test_unwritable_paths(tmp_path, name, cause):
    (tmp_path / "d.json").mkdir()
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name, [".json"])


def test_a_budget_ends_with_its_parent_and_stands_still_when_paused():
    parent = Budget(0)
    child = Budget(parent=parent)
    assert child.spent
    with parent.paused():
        assert not child.spent
    assert child.spent


def test_an_error_in_one_task_stops_the_others_and_is_raised():
    def failing():
        yield
        raise KeyError("boom")

    with pytest.raises(KeyError, match="boom"):
        run_tasks([iter(lambda: None, 0), failing()], 2, Budget())


def test_a_worker_returns_raises_and_can_be_killed():
    worker = Worker()
    assert worker.call(os.getpid) != os.getpid()
    with pytest.raises(ZeroDivisionError):
        worker.call(lambda: 1 / 0)
    with pytest.raises(WorkerError, match="no answer"):
        worker.call(lambda: threading.Event().wait(), seconds=0.1)
    with pytest.raises(WorkerError, match="died"):
        worker.call(os.getpid)


def test_the_kernel_cache_falls_back_when_a_folder_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    blocked = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path / "file"))
    code = "from crossdock.runtime.kernels.cache import cache_folder; print(cache_folder())"
    environment = os.environ | blocked | {"TMPDIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.startswith(str(tmp_path / "crossdock-"))


KERNEL = """
from crossdock.runtime.kernels.compiler import kernel
print(kernel(lambda x: x + 1)(1))
"""


@pytest.mark.slow
def test_no_fault_of_the_kernel_cache_ends_a_run(tmp_path):
    def run(before="", **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | variables
        command = f"{before} exec {sys.executable} -B {tmp_path / 'k.py'}"
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
        return done.stdout + done.stderr

    (tmp_path / "k.py").write_text(KERNEL)
    assert run("ulimit -f 1;").startswith("2\nCannot write to the kernel cache")
    assert run() == "2\n"
    for ending, damage in (("nbi", lambda b: b[:20]), ("nbc", lambda b: b.replace(b"ELF", b"elf"))):
        for path in tmp_path.rglob(f"*.{ending}"):
            path.write_bytes(damage(path.read_bytes()) + b"?")
        assert run().startswith("2\nA file of the kernel cache is damaged")
    assert run() == "2\n"


@pytest.mark.slow
def test_without_the_compiler_there_is_a_clear_error(program):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*program, "solve", "bench-02"], env=environment, capture_output=True)
    assert (done.returncode, done.stderr[:31]) == (2, b"Error: NUMBA_DISABLE_JIT is set")


@pytest.mark.parametrize("name", ["links.py", "limits.py", "tuning.py"])
def test_the_kernel_cache_follows_every_file_that_kernels_take_from(name, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    before, read = cache_folder.__wrapped__(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == name))
    assert cache_folder.__wrapped__() != before


def test_a_table_too_wide_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"19,000 columns.*Write it as \.csv"):
        write_sheets(tmp_path / "a.xlsx", {"loads": [range(19_000)]})

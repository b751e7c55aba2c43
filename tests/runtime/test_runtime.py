import os
import threading

import pytest

from crossdock.runtime.budget import Budget
from crossdock.runtime.compilation import compiling
from crossdock.runtime.errors import InputError
from crossdock.runtime.output import check_writable, replacing
from crossdock.runtime.process import Worker, WorkerError
from crossdock.runtime.sheets import write_sheets
from crossdock.runtime.tasks import Status, Steps, Task, run_tasks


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


def test_a_budget_ends_with_its_parent_and_stands_still_while_a_kernel_compiles():
    assert Budget(parent=Budget(0)).spent
    with compiling("mine"):
        budget = Budget(1e-9)
        assert not Budget(parent=budget).spent
    assert budget.spent


def test_an_error_in_one_task_stops_the_others_and_is_raised():
    def failing():
        yield
        raise KeyError("boom")

    with pytest.raises(KeyError, match="boom"):
        run_tasks([Steps(iter(lambda: None, 0)), Steps(failing())], 2, Budget())


def test_tasks_get_steps_in_proportion_to_their_weights(monkeypatch):
    steps, budget = [], Budget()
    monkeypatch.setattr("crossdock.runtime.tasks.work_time", lambda: len(steps))

    class Weighted(Task):
        def __init__(self, share):
            self.share = share

        def weight(self):
            return self.share

        def step(self):
            steps.append(self.share)
            if len(steps) == 100:
                budget.cancel()
            return Status.WORKED

    run_tasks([Weighted(1), Weighted(4)], 1, budget)
    assert (steps.count(1), steps.count(4)) == (20, 80)


def test_a_worker_returns_raises_and_can_be_killed():
    worker = Worker()
    assert worker.call(os.getpid) != os.getpid()
    with pytest.raises(ZeroDivisionError):
        worker.call(lambda: 1 / 0)
    with pytest.raises(WorkerError, match="no answer"):
        worker.call(lambda: threading.Event().wait(), seconds=0.1)
    with pytest.raises(WorkerError, match="died"):
        worker.call(os.getpid)


def test_a_table_too_wide_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"19,000 columns.*Write it as \.csv"):
        write_sheets(tmp_path / "a.xlsx", {"loads": [range(19_000)]})

"""An article's supplement: all that a referee needs to check its numbers, in one folder."""

import re
from pathlib import Path

from ...bounds import Certificate, referee
from ...instances import Instance, write
from ...instances.objectives import in_words
from ...runtime.errors import InputError
from ...runtime.output import PathLike, write_text
from ...schedules import Result, write_result

_PARTS = ("instances", "results", "certificates")
_PAGE = """\
# Instances, schedules and certificates

A schedule shows that a value can be reached, and a certificate that no lower one can. The program
`referee.py` checks both. It needs Python 3.10 or later and no package. It is about 300 lines long,
and has each step's argument beside it, so nothing else has to be trusted.

Run these commands in this folder. Each prints the schedule's value, and says "optimal" if the
bound meets it. Its last word is the bound, or "infeasible". If anything fails, it exits with 1.

The command checks an instance's best result. Beside that lies the best result of each method, which
can be given in its place. The referee reads only a result's schedule, and none of its claims.
"""


class Supplement:
    """The folder is made at once. It must be new, empty or an earlier supplement."""

    def __init__(self, folder: PathLike) -> None:
        self._folder, self._page = Path(folder), Path(folder, "README.md")
        self._text, self._names = _PAGE, set[str]()
        try:
            is_ours = self._page.is_file() and self._page.read_bytes()[:40] == _PAGE.encode()[:40]
            if not is_ours and self._folder.is_dir() and any(self._folder.iterdir()):
                raise InputError(f"Cannot write certificates to {folder}: it holds other files.")
            for part in _PARTS:
                (self._folder / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write certificates to {folder}: {error.strerror}.") from None
        write_text(self._page, self._text)
        write_text(self._folder / "referee.py", Path(referee.__file__).read_text("utf-8"))

    def add(
        self,
        instance: Instance,
        certificate: Certificate,
        best: Result | None,
        by_method: dict[str, Result],
    ) -> None:
        name = self._unused(instance.name)
        stated, result, proof = (f"{part}/{name}.json" for part in _PARTS)
        write(instance, self._folder / stated)
        certificate.write(self._folder / proof)
        if best:
            write_result(best, self._folder / result)
        for method, own in by_method.items():
            write_result(own, self._folder / f"results/{self._unused(f'{name}-{method}')}.json")
        claim = "There is no schedule"
        if not certificate.infeasible:
            claim = f"The {in_words(instance.objective)} is at least {certificate.bound}"
            claim += f", and the best result has {best.objective_value}" if best else ""
        command = " ".join(["python referee.py", stated, proof, *[result] * bool(best)])
        self._text += f"\n## `{name}`\n\n{claim}.\n\n```sh\n{command}\n```\n"
        write_text(self._page, self._text)

    def _unused(self, name: str) -> str:
        """A file's name that is safe in any shell, and on any file system."""
        stem = name = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100].strip("_-") or "unnamed"
        number = 1
        while name.lower() in self._names:
            name = f"{stem}-{(number := number + 1)}"
        self._names.add(name.lower())
        return name

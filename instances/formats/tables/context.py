"""What all steps of one read share: the user's flags, the doubts and the account."""

from collections.abc import Iterable

from ...flags import TableFlags
from .account import Account
from .cells import Row, some
from .doubts import Answer, Doubts
from .headers import Vocabulary


class Context:
    """One read of one file."""

    def __init__(self, flags: TableFlags) -> None:
        self.flags = flags
        self.vocabulary = Vocabulary(flags.columns)
        self.doubts = Doubts()
        self.account = Account()
        self.unit_in_title = ""  # a title that speaks of hours or seconds, if there is one
        self._unsettled: dict[str, list[str]] = {"hidden": [], "struck": []}

    def keeps(self, mark: str, place: str) -> bool:
        """Return whether to read something that is "hidden" or "struck", as the flags say.

        If they do not say, it is read for now, and `doubt_marks` will ask about it.
        """
        choice = self.flags.hidden if mark == "hidden" else self.flags.struck
        if choice is None:
            self._unsettled[mark].append(place)
        if choice == "skip":
            self.account.leave_out_row(place)
        return choice != "skip"

    def keeps_row(self, row: Row) -> bool:
        """Return whether to read a row, which may be hidden or struck through."""
        if row.is_hidden and not self.keeps("hidden", row.place):
            return False
        return not row.is_struck or self.keeps("struck", row.place)

    def kept_rows(self, rows: Iterable[Row]) -> list[Row]:
        """Return the rows that are to be read."""
        return [row for row in rows if self.keeps_row(row)]

    def doubt_marks(self) -> None:
        """Ask about all that was hidden or struck through, unless the flags have said."""
        for mark, words in {"hidden": "hidden", "struck": "struck through"}.items():
            if self._unsettled[mark]:
                self.doubts.add(
                    f"Something is {words}, and may be meant to be left out: "
                    f"{some(self._unsettled[mark])}.",
                    Answer(f"--{mark} skip", "leaves it out"),
                    Answer(f"--{mark} keep", "reads it"),
                )

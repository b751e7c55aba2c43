"""The package from a git URL, on the newest Python and with the newest dependencies."""

from support.installing import check_the_readme, installed
from support.manual import ROOT


def test_the_readme_runs(tmp_path):
    with installed(tmp_path, "3.13", f"git+{ROOT.as_uri()}") as environment:
        check_the_readme(tmp_path / "work", environment)

"""What studies and applications share."""

from lifedist_workflow.config.fields import FileName, Many, Model
from lifedist_workflow.config.grid import Curves


class Analysis(Model):
    """Something with a folder in the results and a section in the report."""

    name: FileName
    """The name of its folder in the results."""
    title: str = ""
    paper: str = ""
    """The paper that it reproduces."""
    note: str = ""
    """A paragraph for the report."""
    curves: Many[Curves] = []

    def figure_kinds(self) -> list[str]:
        """The figures of its results."""
        raise NotImplementedError

    def figure_names(self) -> list[str]:
        return [
            *(f"{self.name}_{kind}" for kind in self.figure_kinds()),
            *(curves.name for curves in self.curves),
        ]

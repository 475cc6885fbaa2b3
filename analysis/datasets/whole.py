"""No estimate rests on part of an import."""

from fieldlog.core.errors import Problem, RefusedError
from fieldlog.exchange.models import Import


class PartialImportError(RefusedError):
    """Nothing is wrong with the analysis. It can run once the import is whole, or undone."""


def refuse_if_partial(program_id: int) -> None:
    """Inside the snapshot that is read. Another program's import may have this one's tags."""
    partial = Import.objects.filter(is_partial=True)
    for pk, its, reached in partial.values_list("pk", "program", "reached"):
        if program_id in (its, *reached):
            which = f"Import {pk}" if its == program_id else "Another program's import"
            message = f"{which} is being written or undone. Estimates wait until it has finished."
            raise PartialImportError(Problem(None, message, "busy"))

"""A file's name must not promise a format that it does not hold."""

from pathlib import Path

from django.core.management import CommandError


def format_of(output: Path | None, usual: str, *others: str) -> str:
    """`usual` is text, which is what standard output, .txt and a name with no ending get."""
    ending = output.suffix.lower().removeprefix(".") if output else ""
    if ending in others:
        return ending
    if not output or ending in (usual, "txt") or not any(map(str.isalpha, ending)):
        return usual
    endings = ", ".join(f".{one}" for one in (usual, *others) if one != "txt")
    raise CommandError(
        f"{output.name} was not written: this cannot be saved as .{ending}. "
        f"End its name in {endings} or .txt."
    )

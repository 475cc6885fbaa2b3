"""Matplotlib's SVG without inline styles, which the content security policy would ignore."""

import re

_SHEET = re.compile(r"<style[^<>]*>\*\{([^<>]*)\}</style>")
_STYLED_TAG = re.compile(r'(<\w+\s[^<>]*?)(?<=\s)style="([^"<>]*)"')


def without_styles(svg: bytes) -> bytes:
    """Each declaration becomes the attribute of the same name."""
    text = svg.decode()
    if sheet := _SHEET.search(text):
        text = text.replace(sheet[0], "", 1).replace("<svg ", f"<svg {_attributes(sheet[1])} ", 1)
    return _STYLED_TAG.sub(lambda tag: tag[1] + _attributes(tag[2], tag[1]), text).encode()


def _attributes(style: str, present: str = "") -> str:
    pairs = (declaration.partition(":") for declaration in style.split(";"))
    values = {name.strip(): value.strip() for name, _, value in pairs if value}
    return " ".join(f'{n}="{value}"' for n, value in values.items() if f' {n}="' not in present)

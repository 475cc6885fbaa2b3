"""What a page hands to its map."""

import html
import json
import re

from django.core.files.uploadedfile import SimpleUploadedFile

SETUP = "/programs/river/setup/maps/"
POND = {
    "type": "Polygon",
    "coordinates": [[[-78, 35], [-78.1, 35.2, 90], [-77.9, 35.1], [-78, 35]]],
}


def in_page(response, attribute="data-drawing"):
    found = re.search(rf'{attribute}="([^"]*)"', response.text)
    return found and json.loads(html.unescape(found[1]))


def marks(drawing):
    return {(*mark["at"], mark["style"]): " | ".join(mark["lines"]) for mark in drawing["marks"]}


def upload(client, shape, **fields):
    content = shape if isinstance(shape, bytes) else json.dumps(shape).encode()
    return client.post(SETUP, {"shoreline": SimpleUploadedFile("shore.geojson", content), **fields})

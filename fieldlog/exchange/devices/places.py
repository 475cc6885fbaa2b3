"""Device rows with the positions that each could take, for GeoJSON."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fieldlog.core.models import Program
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.devices import DeviceKind

_AXES = ("longitude", "latitude")


def placed_device_rows(
    device: DeviceKind, program: Program, filters: Mapping[str, str]
) -> Iterator[tuple[dict[str, Any], Mapping[str, Sequence[float | None]]]]:
    """A detection that has a site lies in its receiver's latest deployment before it."""
    stays = defaultdict(list)
    fields = ("receiver__name", "deployed_at", *_AXES, *(f"site__{axis}" for axis in _AXES))
    deployments = KINDS["deployments"].model.objects.live(program).order_by("-deployed_at")
    for receiver, start, *numbers in deployments.values_list(*fields):
        stays[receiver].append((start, {"deployment": numbers[:2], "site": numbers[2:]}))
    for row in device.export_rows(program, filters):
        properties = dict(zip(device.header, row, strict=True))
        positions = {"own": [properties[axis] for axis in _AXES]}
        if properties.get("site"):
            time = dt.datetime.fromisoformat(properties["time"])
            positions |= next(its for start, its in stays[properties["receiver"]] if start <= time)
        yield properties, positions

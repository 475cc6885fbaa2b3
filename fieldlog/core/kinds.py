from fieldlog.core.models import Role, Sector, Site, Species
from fieldlog.core.models.names import LEGAL_SIZES, SIZE_CLASSES
from fieldlog.core.records import usual_columns
from fieldlog.core.records.columns import Number, Text
from fieldlog.core.records.registry import Kind, register


class SpeciesKind(Kind[Species]):
    name, title, singular = "species", "Species", "species"
    summary = "Names or codes, with the sizes to expect."
    subject = "Names"
    model = Species
    key = ("name",)
    ordering = ("name_key",)
    columns = (
        Text("name", required=True, listed=True),
        Text("scientific_name", listed=True),
        Number("max_length_mm", listed=True),
        Number("lw_a"),
        Number("lw_b"),
        *(Number(name) for name in (*LEGAL_SIZES, *SIZE_CLASSES, "ws_a", "ws_b", "ws_min_mm")),
    )


class Sites(Kind[Site]):
    name, title, singular = "sites", "Sites", "site"
    summary = "Places where fish are sampled, released or landed."
    subject = "Names"
    model = Site
    writers = (Role.CREW,)
    key = ("name",)
    ordering = ("name_key",)
    columns = (
        Text("name", required=True, listed=True),
        Text("waterbody", listed=True),
        *usual_columns.position(listed=True),
        Number("river_km"),
        Text("gauge"),
        Number("min_flow_cfs"),
    )


class Sectors(Kind[Sector]):
    name, title, singular = "sectors", "Sectors", "sector"
    summary = "Parts of the fishery, such as commercial and recreational."
    subject = "Names"
    model = Sector
    key = ("name",)
    ordering = ("name_key",)
    columns = (Text("name", required=True, listed=True),)


SPECIES = register(SpeciesKind())
SITES = register(Sites())
SECTORS = register(Sectors())

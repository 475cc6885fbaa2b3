from fieldlog.core.models.attempts import Attempt
from fieldlog.core.models.history import Flag, Revision, SyncChange, Tally
from fieldlog.core.models.names import CodedName, Sector, Site, Species
from fieldlog.core.models.programs import ApiToken, Membership, Program, Role
from fieldlog.core.models.record import LengthType, NamedRecord, Precision, Record, Sex

__all__ = [
    "ApiToken",
    "Attempt",
    "CodedName",
    "Flag",
    "LengthType",
    "Membership",
    "NamedRecord",
    "Precision",
    "Program",
    "Record",
    "Revision",
    "Role",
    "Sector",
    "Sex",
    "Site",
    "Species",
    "SyncChange",
    "Tally",
]

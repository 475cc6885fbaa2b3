"""A made-up export from ODK Central."""

import io
import zipfile

A, B, C = (f"{letter * 8}-0000-4000-8000-000000000000" for letter in "abc")
ODK_VISITS = [
    "SubmissionDate,visit-date,visit-site,visit-effort_min,gps-Latitude,gps-Longitude,fish_count,"
    "meta-instanceID,KEY,SubmitterName,ReviewState",
    f"2024-05-16T01:00:00.000Z,2024-05-14,Dam,10,35.1,-78.2,2,uuid:{A},uuid:{A},Crew,approved",
    f"2024-05-16T01:00:00.000Z,2024-05-14,Dam,15,35.2,-78.2,1,uuid:{B},uuid:{B},Crew,",
    f"2024-05-16T01:00:00.000Z,2024-05-15,Cove,5,,,0,uuid:{C},uuid:{C},Crew,",
]
ODK_FISH = [
    "species,size-length_mm,PARENT_KEY,KEY",
    f"Walleye,412,uuid:{A},uuid:{A}/fish[1]",
    f"Bluegill,188,uuid:{A},uuid:{A}/fish[2]",
    f"Walleye,305,uuid:{B},uuid:{B}/fish[1]",
]


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("media/1.jpg", b"\xff\xd8")
        for name, content in files.items():
            archive.writestr(f"{name}.csv", content)
    return file.getvalue()


def odk(visits=ODK_VISITS, fish=ODK_FISH):
    return zipped(**{"survey": "\n".join(visits), "survey-fish": "\n".join(fish)})

"""Files as PTAGIS, OTN, GLATOS, ODK, Kobo and Survey123 lay them out. All are made up."""

import datetime as dt
import io
import zipfile

import pytest

from fieldlog.exchange.models import Import
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release
from fieldlog.telemetry.models import Deployment
from tests.support.importing import counts, load, sheet, stored, workbook
from tests.support.makers import ODK_FISH, ODK_VISITS, A, B, C, odk, zipped


def question(report):
    assert report.refused
    return str(report.errors[0])


def catches():
    samples = Sample.objects.filter(voided_at=None).order_by("pk")
    return [(s.name, [f.length_mm for f in s.fish.order_by("pk")]) for s in samples]


def utc(*parts):
    return dt.datetime(*parts, tzinfo=dt.UTC)


CATCHES = [
    ("2024-05-14 Dam run aaaaaaaa", [412, 188]),
    ("2024-05-14 Dam run bbbbbbbb", [305]),
    ("2024-05-15 Cove run cccccccc", []),
]


def test_each_odk_submission_is_a_sample_with_or_without_a_catch(program):
    report = load(program, odk())

    assert (report.kind, report.format) == ("fish", "ODK export")
    assert catches() == CATCHES
    assert stored(Sample, "effort_s", "latitude") == [(600, 35.1), (900, 35.2), (300, None)]
    assert stored(Fish, "count") == [1, 1, 1]  # and not the parent's fish_count


def test_a_longer_export_adds_only_what_is_new(program):
    load(program, odk(ODK_VISITS[:2], ODK_FISH[:3]))

    assert counts(load(program, odk())) == (1, 0, 2)
    assert counts(load(program, odk())) == (0, 0, 3)
    assert catches() == CATCHES


def test_an_orphan_is_refused_by_its_key_and_can_be_mended(program):
    export = odk(fish=[*ODK_FISH, "Walleye,250,uuid:gone,uuid:gone/fish[1]"])
    said = "row 5, column PARENT_KEY: No row of the sheet survey has the key “uuid:gone”."
    assert question(report := load(program, export)) == said
    assert report.read == 5
    assert not any("need a column" in warning for warning in report.warnings)
    assert not Sample.objects.exists()

    refused = load(program, export, skip_invalid=True).source.refused_rows
    assert catches() == CATCHES
    load(program, refused.replace("uuid:gone,,,,", "aaaaaaaa,,2024-05-14,Dam,"))
    assert catches()[0] == ("2024-05-14 Dam run aaaaaaaa", [412, 188, 250])


def test_a_rejected_submission_stays_out(program):
    report = load(program, odk([row.replace("approved", "rejected") for row in ODK_VISITS]))

    assert catches() == CATCHES[1:]
    assert report.skipped["rejected in the form's review"] == 2


def test_a_parents_species_is_asked_about_and_makes_no_fish_of_an_empty_sample(program):
    export = zipped(
        visit=f"date,site,species,KEY\n2024-05-14,Dam,Walleye,{A}\n2024-05-15,Dam,Sauger,{B}",
        fish=f"length_mm,PARENT_KEY\n412,{A}",
    )
    assert '--map species="visit: species"' in question(load(program, export))

    load(program, export, mapping={"species": "visit: species"})
    assert stored(Fish, "species__name", "length_mm") == [("Walleye", 412)]
    assert Sample.objects.count() == 2


def test_two_submissions_cannot_share_a_label(program):
    visits = f"sample,date,site,KEY\nS1,2024-05-14,Dam,{A}\nS1,2024-05-14,Dam,{B}"
    fish = f"length_mm,PARENT_KEY\n412,{A}\n188,{B}"
    assert "another submission with the label" in question(load(program, zipped(v=visits, f=fish)))

    load(program, zipped(v=visits.replace("S1", "S0", 1), f=fish))
    assert catches() == [("S0", [412]), ("S1", [188])]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"fish": f"len,PARENT_KEY\n412,{A}", "v": f"date,site,KEY\n2024-05-14,Dam,{A}"}, "unit"),
        ({"fish": f"sex,PARENT_KEY\nM,{A}", "v": f"today,site,KEY\n2024-05-14,Dam,{A}"}, "date="),
        ({"fish": f"sex,PARENT_KEY\nM,{A}"}, "without the sheet"),
        ({"fish": f"sex,PARENT_KEY\nM,{A}", "v": f"site,KEY\nDam,{A}\nCove,{A}"}, "same key"),
        (
            {"a": f"sex,PARENT_KEY\nM,{A}", "b": f"count,PARENT_KEY\n4,{A}", "v": f"KEY\n{A}"},
            "the repeats a, b",
        ),
        (
            {"fish": "sex,PARENT_KEY\nM,n1", "nets": f"PARENT_KEY,KEY\n{A},n1", "v": f"KEY\n{A}"},
            "within the repeat nets",
        ),
        ({"fish": b"sex,PARENT_KEY\n\xe9,1", "v": "KEY\n1"}, "not UTF-8"),
    ],
)
def test_a_form_that_is_not_plain_is_asked_about(program, files, said):
    assert said in question(load(program, zipped(**files)))


def test_a_damaged_zip_is_named(program):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("fish.csv", "sample,length_mm\nA,412\n")
    damaged = file.getvalue().replace(b"412", b"413")
    assert "“fish.csv” in the zip cannot be read" in question(load(program, damaged))


def kobo(first_index=1):
    visits = [
        ["start", "Visit/Date", "Visit/Station", "location", "_location_latitude"],
        ["2024-05-14 20:00", dt.date(2024, 5, 14), "Dam", "35.1 -78.2 0 5", 35.1],
        ["2024-05-14 21:00", dt.date(2024, 5, 14), "Dam", "", ""],
    ]
    more = [
        ["_location_longitude", "_id", "_uuid", "_notes", "__version__", "_index"],
        [-78.2, 9001, A, "", "v7", first_index],
        ["", 9002, B, "", "v7", first_index + 1],
    ]
    fish = [
        ["Species", "Total length (mm)", "_index", "_parent_table_name", "_parent_index"],
        ["Walleye", 412, 1, "Survey", first_index],
    ]
    rows = [a + b for a, b in zip(visits, more, strict=True)]
    return workbook(Survey=rows, catch=fish, photos=[["photo", "_index", "_parent_index"]])


def test_a_kobo_workbook_goes_by_its_ids_and_not_its_row_indexes(program):
    report = load(program, kobo())

    assert "These sheets were not read: photos." in report.warnings
    assert catches() == [("2024-05-14 Dam run 9001", [412]), ("2024-05-14 Dam run 9002", [])]
    assert stored(Sample, "latitude", "longitude") == [(35.1, -78.2), (None, None)]
    assert counts(load(program, kobo(first_index=5))) == (0, 0, 1)


SURVEY123 = {
    "survey_0": [
        ["ObjectID", "GlobalID", "Date", "Site", "CreationDate", "x", "y"],
        ["1", A, "5/2/2024 2:30:00 AM", "Dam", "5/3/2024 1:00:00 PM", "-78.125", "35.125"],
        ["2", C, "5/3/2024 5:00:00 PM", "Cove", "5/3/2024 6:00:00 PM", "0", "0"],
    ],
    "fish_1": [
        ["ObjectID", "GlobalID", "Length (mm)", "ParentGlobalID", "CreationDate"],
        ["1", B, "412", f"{{{A.upper()}}}", "5/3/2024 1:00:00 PM"],
    ],
}


@pytest.mark.parametrize("is_zip", [True, False])
def test_survey123s_times_are_utc_and_its_x_and_y_a_position(program, is_zip):
    texts = {name: "\n".join(map(",".join, rows)) for name, rows in SURVEY123.items()}
    load(program, zipped(**texts) if is_zip else workbook(**SURVEY123))

    # 02:30 UTC is 21:30 of the day before in Chicago.
    assert catches() == [
        ("2024-05-01 Dam run aaaaaaaa", [412]),
        (CATCHES[2][0].replace("15", "03"), []),
    ]
    assert stored(Sample, "latitude", "longitude") == [(35.125, -78.125), (None, None)]


def test_sheets_that_were_loaded_one_by_one_are_not_loaded_again_joined(program):
    book = workbook(
        survey_0=SURVEY123["survey_0"], fish_1=[SURVEY123["fish_1"][0], ["1", B, "412", "S-A"]]
    )
    named = {"sheet": "fish_1", "mapping": {"sample": "ParentGlobalID"}}
    load(program, "sample,date,site\nS-A,2024-05-01,Dam\n")
    assert load(program, book, **named).created == 1

    again = load(program, book)
    assert again.refused
    assert "read them as a plain sheet" in again.warnings[0]
    assert counts(load(program, book, **named)) == (0, 0, 1)


def test_one_sheet_from_arcgis_says_that_its_times_may_be_utc(program):
    text = f"ObjectID,GlobalID,Date,Site,TL (mm)\n1,{A},5/14/2024 2:30:00 AM,Dam,412\n"
    assert "--time-zone UTC" in load(program, text).warnings[0]


TAGGING = [
    "ANIMAL_ID   (floy tag ID, pit tag code, etc.)",
    *("TAG_SERIAL_NUMBER", "TAG_ID_CODE", "TAG_CODE_SPACE", "COMMON_NAME_E", "SCIENTIFIC_NAME"),
    *("LENGTH (m)", "WEIGHT (kg)", "LENGTH_TYPE", "SEX", "RELEASE_LOCATION"),
    "UTC_RELEASE_DATE_TIME",
]


def tagged(animal, code, place="Weir"):
    fish = ["Walleye", "Sander vitreus", 0.565, 1.9, "TOTAL", "F"]
    return [animal, 1000 + code, code, "A69-1601", *fish, place, "2024-04-11T03:10:00"]


def test_an_otn_tagging_template_loses_its_titles_example_and_dictionary(program):
    sheets = {
        "Data Dictionary": [["Field", "Notes"], ["SEX", "M or F"], ["TAG_ID_CODE", "Its ID"]],
        "Tag Metadata": [
            *(["Sample data row"], TAGGING, tagged("X", 1), ["Your data"], TAGGING),
            *(tagged("W1", 2207), tagged("W2", 2208, "By the weir, " * 10)),
        ],
    }
    load(program, workbook(**sheets))

    assert stored(Release, "transmitter", "date", "length_mm", "weight_g", "species__name") == [
        (f"A69-1601-{code}", dt.date(2024, 4, 10), 565, 1900, "Walleye") for code in (2207, 2208)
    ]


def test_a_second_code_of_one_fish_is_no_second_release(program):
    book = workbook(Tags=[TAGGING, tagged("W1", 2207), tagged("W1", 2208)])
    assert "row 3, column TAG_ID_CODE: Row 2 is the same fish" in question(load(program, book))


OTN_DEPLOYMENTS = (
    "OTN_ARRAY,STATION_NO,DEPLOY_DATE_TIME   (yyyy-mm-ddThh:mm:ss),DEPLOY_LAT,DEPLOY_LONG,"
    "BOTTOM_DEPTH,INSTRUMENT_DEPTH,INS_SERIAL_NO,RECOVER_DATE_TIME (yyyy-mm-ddThh:mm:ss)\n"
    "RIV,WEIR,2024-03-01T14:00:00,35.1,-78.2,9,7.5,140011,2024-09-01T15:30:00\n"
)


def test_an_otn_deployment_is_in_utc(program):
    load(program, OTN_DEPLOYMENTS)

    assert stored(Deployment, "site__name", "deployed_at", "recovered_at", "depth_m") == [
        ("WEIR", utc(2024, 3, 1, 14), utc(2024, 9, 1, 15, 30), 7.5)
    ]


def test_a_sheet_that_was_mapped_by_hand_keeps_its_reading(program, monkeypatch):
    columns = {"receiver": "INS_SERIAL_NO", "site": "STATION_NO", "deployed_at": "#3"}
    with monkeypatch.context() as before:
        before.setattr("fieldlog.exchange.sheets.vocabularies._VOCABULARIES", ())
        load(program, OTN_DEPLOYMENTS, mapping=columns)
    longer = f"{OTN_DEPLOYMENTS}RIV,DAM,2024-03-02T14:00:00,35.1,-78.2,9,7.5,140012,\n"

    assert load(program, OTN_DEPLOYMENTS).refused
    assert counts(load(program, longer, mapping=columns)) == (1, 0, 1)
    assert stored(Deployment, "deployed_at")[0] == utc(2024, 3, 1, 20)


def glatos(zone="Eastern"):
    mooring = ["GLATOS_ARRAY", "STATION_NO", "CONSECUTIVE_DEPLOY_NO"]
    times = ["DEPLOY_DATE_TIME", "GLATOS_DEPLOY_DATE_TIME", "GLATOS_TIMEZONE"]
    ends = ["RECOVER_DATE_TIME", "GLATOS_RECOVER_DATE_TIME", "GLATOS_TIMEZONE"]
    tags = ["TAG_ID_CODE", "TAG_CODE_SPACE", "LENGTH", "WEIGHT", "UTC_RELEASE_DATE_TIME"]
    return workbook(
        Locations=[["Locations"], ["GLATOS_ARRAY", "WATER_BODY"], ["DRM", "Lake Erie"]],
        Deployment=[
            ["Receivers"],
            [*mooring, *times, "INS_SERIAL_NO"],
            ["DRM", 1, 1, "", "2024-05-01 09:00", zone, 109001],
            ["DRU", 1, 1, "2024-05-02 12:00", "", "", 109002],
        ],
        Recovery=[
            ["Recoveries"],
            [*mooring, "INS_SERIAL_NUMBER", *ends],
            ["DRM", "001", 1, 109001, "", "2024-12-01 09:00", "Central"],
        ],
        Tagging=[
            ["Fish"],
            [*tags, "GLATOS_RELEASE_DATE_TIME", "GLATOS_TIMEZONE", "GLATOS_EXTERNAL_TAG_ID1"],
            [32054, "A69-9001", 0.565, 1.9, "", "2024-04-10 22:00", "Eastern", "5017"],
        ],
    )


def test_a_glatos_workbook_has_recoveries_apart_and_times_in_their_own_zones(program):
    assert "Deployment, Tagging" in question(load(program, glatos()))
    assert "“Erie” is not a time zone" in question(
        load(program, glatos("Erie"), sheet="Deployment")
    )

    load(program, glatos(), kind="deployments")
    assert stored(Deployment, "site__name", "deployed_at", "recovered_at") == [
        ("DRM-001", utc(2024, 5, 1, 13), utc(2024, 12, 1, 15)),
        ("DRU-001", utc(2024, 5, 2, 12), None),
    ]
    load(program, glatos(), sheet="Tagging")
    assert stored(Release, "transmitter", "tag", "date", "length_mm", "weight_g") == [
        ("A69-9001-32054", "5017", dt.date(2024, 4, 10), 565, 1900)
    ]


def p4(*events):
    def event(kind, pit, code, day, more=""):
        return (
            f"<MRREvent><EventDate>2024-04-{day}T09:00:00-07:00</EventDate>"
            f"<EventSite>TRAP</EventSite><EventType>{kind}</EventType>{more}<PITTag>{pit}</PITTag>"
            f"<SpeciesRunRearType>{code}</SpeciesRunRearType></MRREvent>"
        )

    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<PTAGISData><Session><DetailProjectDefinedFields>'
        "<DetailProjectDefinedField><Label>Nfish</Label><PDVColumn>PDV1</PDVColumn>"
        "</DetailProjectDefinedField></DetailProjectDefinedFields>"
        f"<MRREvents>{''.join(event(*one) for one in events)}</MRREvents></Session></PTAGISData>"
    )


P4 = p4(
    ("Mark", "3DD.0077A1B2C3", "11W", 10, "<Length>98</Length><Weight>10.125</Weight>"),
    ("Tally", "..........", "32H", 10, "<PDV1>40</PDV1>"),
    ("Mark", "3DD.0077A1B2D4", "11W", 10, "<ConditionalComments>AD M</ConditionalComments>"),
    ("Recapture", "3DD.0077A1B2C3", "11W", 11),
    ("Passive Recapture", "3DD.0077A1B2C3", "00U", 12),
)


def test_a_p4_file_gives_marks_tallies_and_recaptures(program):
    report = load(program, P4, translations={"species": {"32H": "Hatchery Steelhead"}})

    assert stored(Fish, "species__name", "count", "pit", "recapture", "fate") == [
        ("Chinook", 1, "3DD.0077A1B2C3", False, ""),
        ("Hatchery Steelhead", 40, "", False, ""),
        ("Chinook", 1, "3DD.0077A1B2D4", False, "died"),
        ("Chinook", 1, "3DD.0077A1B2C3", True, ""),
    ]
    assert stored(Release, "length_mm", "length_type", "weight_g") == [(98, "fork", 10.125)]
    assert stored(Sample, "purpose") == ["tagging", "tagging"]
    assert report.skipped == {"detected, and not handled": 1}
    assert Import.objects.get().report["format"] == "PTAGIS marks and recaptures"


@pytest.mark.parametrize(
    ("text", "said"),
    [(P4[:-40], "cut short"), (p4(), "no events"), (f"<!DOCTYPE a>{P4[39:]}", "DOCTYPE")],
)
def test_a_p4_file_that_is_not_whole_is_refused(program, text, said):
    assert said in question(load(program, text))


def test_a_tag_history_gives_its_handled_fish_when_asked(program):
    assert "--kind fish" in load(program, sheet("pit-history-data-row-as-header")).warnings[0]

    text = sheet("pit-history-data-row-as-header").read_text()
    load(program, text + text.splitlines()[-1], kind="fish")
    assert stored(Fish, "species__name", "recapture", "sample__name") == [
        ("Coho", True, "2021-09-22 ABC"),
        ("Coho", True, "2022-01-13 XYZ"),
        ("Coho", False, "2020-03-13 XYZ"),
    ]


def test_a_total_under_a_tag_history_is_no_read(program):
    report = load(program, sheet("pit-history").read_text() + "Total,,,,,,,4\n")
    assert (report.read, report.created) == (4, 4)


def test_a_deployment_sheet_with_no_station_asks_for_one(program):
    assert "--map site=" in question(load(program, OTN_DEPLOYMENTS.replace("STATION_NO", "SPOT")))


def test_totals_under_a_forms_sheets_are_passed_over(program):
    load(program, odk([*ODK_VISITS, "Total,,,30"], [*ODK_FISH, "Total,905"]))
    assert catches() == CATCHES


def test_a_second_repeat_adds_to_the_same_samples(program):
    tallies = f"species,count,PARENT_KEY\nPerch,40,uuid:{C}"
    export = zipped(v="\n".join(ODK_VISITS), fish="\n".join(ODK_FISH), tallies=tallies)

    assert "These sheets were not read: tallies." in load(program, export, sheet="fish").warnings
    load(program, export, sheet="tallies")
    assert catches() == [*CATCHES[:2], (CATCHES[2][0], [None])]


def test_midnight_is_an_evening_in_survey123_and_an_unknown_time_at_otn(program):
    times = [dt.datetime.fromisoformat(f"2024-05-15 {time}") for time in ("00:00", "18:00")]
    visits = [["GlobalID", "Date", "Site"], [A, times[0], "Dam"], [B, times[1], "Dam"]]
    load(program, workbook(visits=visits, fish=[["TL (mm)", "ParentGlobalID"], [412, A]]))
    assert stored(Sample, "date") == [dt.date(2024, 5, 14), dt.date(2024, 5, 15)]

    load(program, workbook(Tags=[TAGGING, [*tagged("W1", 2207)[:-1], "2024-04-11T00:00:00"]]))
    assert stored(Release, "date") == [dt.date(2024, 4, 11)]


def otn_codes(*rows):
    lines = (f"{row},2024-05-02" for row in rows)
    return "\n".join(["TAG_ID_CODE,TAG_CODE_SPACE,UTC_RELEASE_DATE_TIME", *lines])


MIXED_CODES = otn_codes("2207,A69-1601", "A69-1601-2208,A69-1601", "A69-1601-2209,")
WHOLE_CODES = ["A69-1601-2207", "A69-1601-2208", "A69-1601-2209"]


@pytest.mark.parametrize(
    "text",
    [
        MIXED_CODES,
        otn_codes(*(f"{code},A69-1601" for code in WHOLE_CODES)),
        otn_codes("2207,A69-1601", "2208.0,A69-1601-", "2209,A69-1601"),
    ],
)
def test_each_rows_code_is_made_whole_alone(program, text):
    load(program, text)

    assert stored(Release, "transmitter") == WHOLE_CODES
    assert counts(load(program, text)) == (0, 0, 3)


def test_a_file_that_was_stored_with_bare_ids_is_corrected_and_not_doubled(program, monkeypatch):
    with monkeypatch.context() as before:
        before.setattr("fieldlog.exchange.sheets.evidence.split_code", lambda *_: None)
        first = load(program, MIXED_CODES).number
    assert stored(Release, "transmitter")[0] == "2207"

    assert f"--replaces {first}" in question(load(program, MIXED_CODES))
    load(program, MIXED_CODES, replaces=[str(first)])
    assert counts(load(program, MIXED_CODES)) == (0, 0, 3)
    assert sorted(stored(Release, "transmitter")) == WHOLE_CODES


def unread(report):
    return [warning for warning in report.warnings if "columns were not read" in warning]


def test_a_glatos_station_written_as_a_decimal_keeps_its_name_and_its_recovery(program):
    mooring = "GLATOS_ARRAY,STATION_NO,CONSECUTIVE_DEPLOY_NO"
    book = zipped(
        Deployment=f"{mooring},DEPLOY_DATE_TIME,GLATOS_DEPLOY_DATE_TIME,GLATOS_TIMEZONE,"
        "INS_MODEL_NO,INS_SERIAL_NO\nDRM,2.0,1,,2024-05-01 10:00,GMT,VR2W,109451.0",
        Recovery=f"{mooring},INS_SERIAL_NUMBER,RECOVER_DATE_TIME\nDRM,2,1,109451,2024-06-01 10:00",
    )
    report = load(program, book)

    assert stored(Deployment, "site__name", "deployed_at", "recovered_at") == [
        ("DRM-002", utc(2024, 5, 1, 10), utc(2024, 6, 1, 10))
    ]
    assert unread(report) == ["These columns were not read: INS_MODEL_NO."]


@pytest.mark.parametrize(
    ("parent_key", "child_key", "asked"),
    [
        ("GlobalID", "ParentGlobalID", "Species,Specify other.,sex"),
        ("KEY", "PARENT_KEY", "catch-species,sex,catch-species_other"),
        ("_index", "_parent_index", "catch/species,sex,catch/species_other"),
    ],
)
def test_a_species_typed_under_other_is_that_species(program, parent_key, child_key, asked):
    def row(species, typed):
        return f"{species},F,{typed},1" if asked.endswith("other") else f"{species},{typed},F,1"

    fish = [f"{asked},{child_key}", row("Walleye", "Perch"), row("other", "Gar"), row("other", "")]
    export = zipped(visit=f"date,site,{parent_key}\n2024-05-14,Dam,1", fish="\n".join(fish))
    report = load(program, export)

    assert stored(Fish, "species__name") == ["Walleye", "Gar", "other"]
    assert any("with nothing typed: 1." in warning for warning in report.warnings)
    assert not unread(report)


DUPLICATES = (
    "Tag Code,Event Type Name,Event Site Code Value,Event Date Time Value,Mark Species Name,"
    "Event Conditional Comments Code\n"
    "3DD.0077A1B2C3,Mark,TRAP,5/2/2024 10:00:00 AM,Coho,AD\n"
    "3DD.0077A1B2C3,Mark Duplicate,TRAP,5/3/2024 10:00:00 AM,Coho,\n"
    "3DD.0077A1B2C3,Recapture,TRAP,5/4/2024 10:00:00 AM,Coho,M\n"
    "3DD.0077A1B2C3,Recapture Duplicate,TRAP,5/4/2024 10:00:00 AM,Coho,M\n"
)


def test_a_mark_duplicate_is_asked_about_and_a_recapture_duplicate_left_out(program):
    report = load(program, DUPLICATES, kind="fish")
    assert "reported as new a second time" in question(report)
    assert ("recapture", "Mark Duplicate", 1) in report.source.unknown_values
    marks = {"Event Type Name": ["Mark"]}
    assert not load(program, DUPLICATES, kind="fish", where=marks, dry_run=True).errors

    told = {"recapture": {"Mark Duplicate": "yes"}}
    report = load(program, DUPLICATES, kind="fish", translations=told)
    assert stored(Fish, "recapture", "fate") == [(False, ""), (True, ""), (True, "died")]
    assert report.skipped == {"reported twice to PTAGIS": 1}
    assert not unread(report)


def test_a_site_typed_under_other_is_that_site_but_a_gear_stays_other(program):
    visit = "date,site,site_other,gear,gear_other,KEY\n2024-05-14,other,Cove,other,spear,1"
    report = load(program, zipped(visit=visit, fish="species,PARENT_KEY\nGar,1"))

    assert stored(Sample, "site__name", "gear") == [("Cove", "other")]
    assert unread(report) == ["These columns were not read: gear_other."]

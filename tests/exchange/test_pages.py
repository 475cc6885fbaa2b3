"""The import pages and their worker, and who may see what."""

import datetime as dt
import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs import background
from fieldlog.exchange.models import BUSY, FilePart, Import
from fieldlog.hotline.erasure import erase
from fieldlog.hotline.models import Angler
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release
from tests.support.importing import load, stored, workbook
from tests.support.later_work import catch, corrects, fish_of
from tests.support.makers import ODK_FISH, ODK_VISITS, odk
from tests.support.records import MANAGER

IMPORTS = "/programs/river/imports/"
SAMPLES = "sample,date,site,effort_min\nA,2024-05-01,Dam,10\n"
RETURNS = (
    "tag,date,fate,angler_name,angler_phone\n"
    "T1,2024-06-01,kept,Zed Placeholder,555 0101\n"
    "T2,2024-06-01,Zed Placeholder,555 0101\n"
)


@pytest.fixture(autouse=True)
def no_second_connection(monkeypatch):
    """It would commit outside the test's transaction. The live test has it."""
    monkeypatch.setattr("fieldlog.exchange.jobs.live_progress._write", lambda pulse: None)


def work():
    while busy := list(Import.objects.filter(state__in=BUSY)):
        for batch in busy:
            background.work_on(batch.pk)


def drop(client, **files):
    """The addresses of the files' pages, once they are previewed."""
    sent = [
        SimpleUploadedFile(f"{name}.csv", data.encode() if isinstance(data, str) else data)
        for name, data in files.items()
    ]
    assert client.post(f"{IMPORTS}upload/", {"files": sent}).status_code == 302
    work()
    return [f"{IMPORTS}{Import.objects.filter(file_name=f'{n}.csv').last().pk}/" for n in files]


def press(client, address, **data):
    answer = client.post(address, data)
    work()
    return answer


def correct(client, address, **changes):
    form = client.get(address).context["form"]
    shown = {field.name: field.value() for field in form if field.value()}
    assert press(client, address, **{**shown, **changes}).status_code == 302


def text(client, address):
    return client.get(address).content.decode()


@pytest.mark.slow
def test_files_are_previewed_and_then_imported_samples_first(page_as):
    analyst = page_as("analyst")
    fish, samples = drop(analyst, fish="sample,length_in\nA,10\n", samples=SAMPLES)

    assert "There is no sample" in text(analyst, fish)
    assert not Sample.objects.exists()
    press(analyst, f"{samples}run/")
    assert ("to create", 1) in analyst.get(fish).context["shown"].counts
    press(analyst, f"{IMPORTS}run/", **{"import": fish.split("/")[-2]})

    assert Fish.objects.get().length_mm == 254
    assert analyst.get(f"{samples}files/original/").getvalue() == SAMPLES.encode()
    press(analyst, f"{samples}undo/")
    assert "Undo that first" in text(analyst, samples)
    press(analyst, f"{fish}undo/")
    assert Fish.objects.get().voided_at


@pytest.mark.slow
def test_a_question_is_answered_on_the_page_and_the_mapping_is_used_again(page_as):
    analyst = page_as("analyst")
    (first,) = drop(analyst, first="When,Size\n5/6/2024,30\n")
    correct(analyst, first, kind="fish")
    correct(analyst, first, column_0="date", column_1="length_cm", set_0="site", value_0="Dam")

    asked = analyst.get(first).context["shown"].question
    assert "ambiguous" in asked
    assert "--" not in asked
    correct(analyst, first, date_order="dmy", save_as="Creek sheets")
    press(analyst, f"{first}run/")

    assert (Fish.objects.get().length_mm, Sample.objects.get().name) == (300, "2024-06-05 Dam")
    (second,) = drop(analyst, second="when,size\n7/6/2024,31\n")
    assert "Fish need a column site" in text(analyst, second)


@pytest.mark.slow
def test_each_column_with_no_unit_is_asked_about_until_it_is_decided(page_as):
    analyst = page_as("analyst")
    (page,) = drop(analyst, fish="sample,date,site,length,weight\nA,2024-05-01,Dam,30,300\n")

    correct(analyst, page, column_3="length_cm")
    assert "column weight: Its unit is not stated" in text(analyst, page)
    correct(analyst, page)

    assert analyst.get(page).context["shown"].is_ready


def test_refused_rows_can_be_skipped_and_downloaded(page_as):
    analyst = page_as("analyst")
    (page,) = drop(analyst, samples=SAMPLES + "B,2024-02-30,Dam,10\n")

    press(analyst, f"{page}run/")
    assert not Sample.objects.exists()
    press(analyst, f"{page}run/", skip_invalid="")

    assert Sample.objects.count() == 1
    assert "is not a date" in analyst.get(f"{page}files/refused/").getvalue().decode()


@pytest.mark.slow
def test_each_sheet_of_a_workbook_is_an_import(page_as):
    analyst = page_as("analyst")
    book = workbook(
        Runs=[row.split(",") for row in SAMPLES.split()], Catch=[["sample", "sex"], ["A", "F"]]
    )
    (page,) = drop(analyst, book=book)

    correct(analyst, page, sheet="Runs")
    press(analyst, f"{page}run/")
    catch = press(analyst, f"{page}sheet/", sheet="Catch").url
    press(analyst, f"{catch}run/")

    assert Fish.objects.get().sex == "female"


def test_a_devices_file_is_previewed_imported_and_undone(page_as):
    analyst = page_as("analyst")
    detections = "Date and Time (UTC),Receiver,Transmitter\n2024-05-01 10:00:00,VR2W-1,A69-1303-7\n"
    (page,) = drop(analyst, receiver=detections)

    def downloaded():
        return analyst.get("/programs/river/records/detections.csv").getvalue().decode()

    assert ("to create", 1) in analyst.get(page).context["shown"].counts
    assert "A69-1303-7" not in downloaded()
    press(analyst, f"{page}run/")
    assert "A69-1303-7" in downloaded()
    press(analyst, f"{page}undo/")
    assert "A69-1303-7" not in downloaded()


def test_a_job_whose_worker_died_is_started_again_three_times_at_most(page_as):
    analyst = page_as("analyst")
    (page,) = drop(analyst, samples=SAMPLES)
    long_ago = timezone.now() - dt.timedelta(minutes=1)

    def died(attempts, started_at):
        analyst.post(f"{page}run/")
        Import.objects.update(attempts=attempts, started_at=started_at)
        background.work_on(Import.objects.get().pk)
        return Import.objects.get().state

    assert died(1, timezone.now()) == "importing"  # It may still be at work.
    assert died(3, long_ago) == "previewed"
    assert "stopped three times" in text(analyst, page)
    assert died(1, long_ago) == "done"


def test_an_upload_over_the_limit_is_refused_unread(page_as):
    body = io.BytesIO(b"")
    answer = page_as("analyst").generic(
        "POST", f"{IMPORTS}upload/", CONTENT_LENGTH=str(3 * 2**30), **{"wsgi.input": body}
    )

    assert (answer.status_code, Import.objects.count()) == (302, 0)


def test_an_upload_needs_its_csrf_token_and_the_role(page_as):
    analyst = page_as("analyst")
    analyst.handler.enforce_csrf_checks = True

    for client in (analyst, page_as("crew"), page_as("hotline")):
        file = SimpleUploadedFile("samples.csv", SAMPLES.encode())
        assert client.post(f"{IMPORTS}upload/", {"files": file}).status_code == 403


@pytest.mark.slow
def test_anglers_details_reach_only_the_hotline_and_managers(page_as):
    manager, analyst, hotline = map(page_as, ("manager", "analyst", "hotline"))
    (page,) = drop(manager, returns=RETURNS)

    assert "Zed" in text(manager, page)
    assert "Zed" not in text(analyst, page) + text(analyst, IMPORTS)
    for action in ("", "run/", "discard/", "undo/", "sheet/"):
        assert analyst.post(f"{page}{action}", {"kind": "returns"}).status_code == 403
    for copy in ("original", "refused"):
        statuses = [c.get(f"{page}files/{copy}/").status_code for c in (analyst, hotline, manager)]
        assert statuses == [403, 200, 200]


def test_an_analyst_imports_returns_only_without_the_details(page_as):
    analyst = page_as("analyst")
    (page,) = drop(analyst, returns=RETURNS)
    assert "Only the hotline and managers handle" in text(analyst, page)

    correct(analyst, page)

    assert ("to create", 1) in analyst.get(page).context["shown"].counts
    assert "Zed" not in text(analyst, page)
    assert analyst.get(f"{page}files/original/").status_code == 403


@pytest.mark.slow
def test_erasing_an_angler_deletes_every_copy_that_names_them(program, page_as):
    manager = page_as("manager")
    load(program, RETURNS, name="named.csv", skip_invalid=True)
    load(
        program,
        "tag,date,fate,angler_name\nT9,2024-06-01,kept,Other Placeholder\n",
        name="other.csv",
    )
    drop(manager, waiting=workbook(Calls=[["who", "what"], ["ZED  PLACEHOLDER", "T5"]]))

    with writing(program, MANAGER) as writer:
        erase(writer, Angler.objects.get(name="Zed Placeholder"))

    assert [part.batch.file_name for part in FilePart.objects.all()] == ["other.csv"]
    assert "zed" not in repr(list(Import.objects.values())).lower()
    named = f"{IMPORTS}{Import.objects.get(file_name='named.csv').pk}/"
    assert "were deleted" in text(manager, named)


def test_undoing_shows_later_work_and_discards_only_what_was_shown(program, page_as):
    analyst = page_as("analyst")
    report = load(program, "date,site,length_mm\n2024-05-01,Dam,300\n2024-05-01,Dam,400\n")
    address = f"{IMPORTS}{report.number}/undo/"
    corrects("crew", fish_of(300), length_mm=305)

    preview = analyst.get(address)
    assert "length (mm) changed by crew-river" in preview.text
    corrects("crew", fish_of(400), sex="male")
    again = press(analyst, address, discard_later_work=preview.context["plan"].fingerprint)
    assert ("sex changed by" in again.text, catch()) == (True, [305, 400])

    press(analyst, address, discard_later_work=again.context["plan"].fingerprint)
    assert catch() == []


@pytest.mark.slow
def test_the_page_asks_which_row_a_corrected_fish_is(program, page_as):
    analyst = page_as("analyst")
    first = load(program, "date,site,length_mm\n2024-05-01,Dam,520\n")
    fish = corrects("crew", fish_of(520), envelope="E1")
    (page,) = drop(analyst, again="date,site,length_mm\n2024-05-01,Dam,150\n2024-05-01,Dam,530\n")

    correct(analyst, page, replaces=[first.number])
    assert "Row 3: sample 2024-05-01 Dam" in text(analyst, page)
    assert "--pair" not in text(analyst, page)
    correct(analyst, page, **{f"pair_{fish.uuid}": "3"})
    correct(analyst, page)
    press(analyst, f"{page}run/")

    assert catch("envelope") == [(150, ""), (530, "E1")]


@pytest.mark.slow
def test_the_page_asks_about_the_sample_and_then_about_its_fish(program, page_as):
    analyst = page_as("analyst")
    first = load(program, "date,site,length_mm\n2024-05-01,Dam,520\n")
    fish = corrects("crew", fish_of(520), envelope="E1")
    (page,) = drop(analyst, again="date,site,length_mm\n2024-05-02,Dam,150\n2024-05-02,Dam,530\n")

    correct(analyst, page, replaces=[first.number])
    assert "Which row is the sample 2024-05-01 Dam?" in text(analyst, page)
    correct(analyst, page, **{f"pair_{fish.sample.uuid}": "2"})
    correct(analyst, page, **{f"pair_{fish.uuid}": "3"})
    press(analyst, f"{page}run/")

    assert catch("envelope", "sample") == [(150, "", fish.sample_id), (530, "E1", fish.sample_id)]
    assert Sample.objects.get().name == "2024-05-02 Dam"


@pytest.mark.slow
def test_unknown_protocols_are_asked_about_once_each(page_as):
    analyst = page_as("analyst")
    sheet = "Lake,Station,Date,Gear Code,TL (mm)\n" + "Cedar,1,2023-05-02,31,200\n" * 2
    (address,) = drop(analyst, catch=sheet)
    assert "“31” (2 rows)" in text(analyst, address)
    assert "--gear" not in text(analyst, address)

    correct(analyst, address, gear_0="trap_net")
    press(analyst, f"{address}run/")
    assert list(Sample.objects.values_list("protocol__name", "gear")) == [("31", "trap_net")]


def test_unknown_values_are_translated_on_the_page_and_saved_with_the_rest(page_as):
    analyst, header = page_as("analyst"), "Date,Site,A,B,Sex,Use\n"
    (page,) = drop(analyst, first=f"{header}2024-05-01,Dam,Y,1,2,y\n2024-05-01,,Y,2,2,y\n")
    correct(analyst, page, fill_down=["site"], where_0="Use", where_text_0="y")
    (field,) = analyst.get(page).context["form"].reshaping.unknown_fields
    assert (field.label, field.help_text) == ("Sex “2”", "2 rows")
    correct(analyst, page, code_0="female", join_0="tag", join_text_0="{A}-{B}", save_as="Ours")

    (page,) = drop(analyst, second=f"{header}2024-05-02,Dam,Y,3,2,n\n2024-05-02,,Y,4,2,y\n")
    correct(analyst, page)  # Checking again keeps what the mapping brought.
    press(analyst, f"{page}run/")
    assert list(Fish.objects.values_list("tag", "sex")) == [("Y-4", "female")]


def test_a_forms_zip_is_checked_again_with_its_own_columns_and_its_orphans_download(page_as):
    analyst = page_as("analyst")
    (address,) = drop(analyst, form=odk(fish=[*ODK_FISH, "Walleye,250,uuid:gone,uuid:gone/1"]))
    correct(analyst, address)

    assert "has the key “uuid:gone”" in text(analyst, address)
    assert b"Walleye,250" in analyst.get(f"{address}files/refused/").getvalue()
    press(analyst, f"{address}run/", skip_invalid="")
    assert [sample.fish.count() for sample in Sample.objects.order_by("pk")] == [2, 1, 0]


def test_a_zip_with_anglers_details_in_any_file_is_theirs(page_as):
    analyst = page_as("analyst")
    visits = [f"{ODK_VISITS[0]},who-angler_phone", f"{ODK_VISITS[1]},555 0101"]
    (address,) = drop(analyst, form=odk(visits, ODK_FISH[:3]))

    assert "555 0101" not in text(analyst, address)
    assert analyst.get(f"{address}files/original/").status_code == 403


def test_a_wide_sheet_shows_first_the_columns_that_are_read(page_as):
    analyst = page_as("analyst")
    spare = ",".join(f"SPARE_{letter}" for letter in "ABCDEFGHI")
    header = f"TAG_ID_CODE,TAG_CODE_SPACE,UTC_RELEASE_DATE_TIME,{spare}"
    (address,) = drop(analyst, tags=f"{header}\n2207,A69-1601,2024-04-11T03:10:00\n")
    correct(analyst, address)

    page = text(analyst, address)
    assert page.count("Joined, below") == 2
    assert "9 columns that are not read" in page
    press(analyst, f"{address}run/")
    assert stored(Release, "transmitter", "date") == [("A69-1601-2207", dt.date(2024, 4, 10))]

"""Species, sites and sectors are found by code and former name, and can be merged."""

import io
from importlib import import_module

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from analysis.methods.integrated_mortality import METHOD as INTEGRATED
from analysis.methods.integrated_mortality.settings import options_of
from analysis.methods.shared import computing
from analysis.recompute import saved
from analysis.recompute.running import recompute
from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.kinds import SITES, SPECIES
from fieldlog.core.models import Program, Sector, Site, Species
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.sampling.models import Fish, Sample
from fieldlog.tagging.models import Release
from tests.support.importing import load
from tests.support.kinds import add_one_of_each
from tests.support.records import (
    MANAGER,
    add,
    add_all,
    analyze,
    change,
    current,
    flags,
    make_program,
    restore,
    void,
    work_off,
)
from tests.support.sync import edit, new, statuses

API, PAGES = "/api/v1/programs/river", "/programs/river/records"


def run(program, label="S1", site="Damm", fish=6, **more):
    sample = add(program, "samples", sample=label, date="2024-05-01", site=site, effort_s=600)
    add(program, "fish", sample=label, count=fish, **more)
    return sample


def cpue(program, **settings):
    return (
        analyze(Program.objects.get(pk=program.pk), "cpue", **settings).named("mean_cpue")[0].value
    )


def live(model, program):
    return sorted(model.objects.live(program).values_list("name", flat=True))


def merge(program, kind, name, into, **options):
    return merges.merge(program, MANAGER, KINDS[kind], name, into, **options)


def everything(program):
    return {
        (name, record.uuid): (kind.dump(record), bool(record.voided_at))
        for name, kind in KINDS.items()
        for record in kind.records(program)
    }


@pytest.mark.slow
def test_a_tablet_a_sheet_a_list_and_a_saved_analysis_all_follow_a_rename(program, api_as):
    site = run(program).site
    at_dam = saved.create(
        program, MANAGER, "cpue", "At the dam", {"site": "Damm", "species": "Striped Bass"}
    )
    change(site, name="Dam")
    change(program.species, name="Rockfish")

    offline = [
        new("samples", sample="S2", date="2024-05-02", site="damm", effort_s=600),
        new("fish", sample="S2", species="Striped Bass", count=3),
    ]
    assert statuses(api_as("crew"), *offline) == ["applied", "applied"]
    sheet = "sample,date,site,effort_s,species,count\nS3,2024-05-03,DAMM,600,Striped Bass,9\n"
    assert not load(program, sheet, kind="fish").errors
    work_off()

    assert (live(Site, program), live(Species, program)) == (["Dam"], ["Rockfish"])
    result = saved.find(program, at_dam.name).good_run.result
    assert result.named("mean_cpue")[0].value == pytest.approx(36)  # 18 fish in half an hour
    assert api_as("analyst").get(f"{API}/samples/?site=Damm").json()["count"] == 3


@pytest.mark.parametrize("how", ["renamed", "merged"])
def test_a_sheet_with_no_labels_finds_its_samples_under_the_new_name(program, how):
    sheet = "date,site,effort_s,length_mm\n2024-05-01,{0},600,300\n2024-05-01,{0},600,410\n"
    assert not load(program, sheet.format("Damm"), kind="fish").errors
    if how == "renamed":
        change(Site.objects.get(), name="Dam")
    else:
        add(program, "sites", name="Dam")
        merge(program, "sites", "Damm", "Dam")

    longer = sheet.format("Dam") + "2024-05-02,Dam,600,520\n2024-05-02,Damm,600,530\n"
    assert not load(program, longer, kind="fish").errors

    assert live(Sample, program) == ["2024-05-01 Damm", "2024-05-02 Dam"]
    assert Fish.objects.live(program).count() == 4


def test_an_old_list_of_sites_neither_adds_one_nor_renames_it_back(program):
    site = change(add(program, "sites", name="Damm"), name="Dam")
    assert not load(program, "name,river_km\nDamm,12\n", kind="sites").errors
    assert (live(Site, program), current(site).river_km) == (["Dam"], 12)


def test_an_import_is_undone_whole_after_a_merge(program):
    load(program, "sample,date,site,species,count\nS1,2024-05-01,Dam,Stripers,4\n", kind="fish")
    merge(program, "species", "Stripers", "Striped Bass")
    undo(Import.objects.get(), MANAGER)
    assert (live(Sample, program), Fish.objects.live(program).count()) == ([], 0)


def test_each_name_is_remembered_until_it_is_taken_back_or_removed(program):
    site = add(program, "sites", name="One")
    for name in ("Two; upper", "Three", "THREE", "One"):
        site = change(site, name=name)
    assert site.former_names == "Two; upper; THREE"
    assert Site.objects.called(program, "two;  upper") == site
    change(site, former_names="Three")
    assert Site.objects.called(program, "Two; upper") is None
    assert Site.objects.called(make_program("other"), "Three") is None


def test_a_code_serves_as_the_name(program):
    change(program.species, code="106")
    add(program, "sites", name="Dam", code="D1")
    run(program, site="d1", species="106")
    assert (live(Site, program), live(Species, program)) == (["Dam"], ["Striped Bass"])
    assert cpue(program, species="106", site="D1") == pytest.approx(36)


@pytest.mark.parametrize(
    "fields", [{"name": "dam"}, {"name": "D1"}, {"code": "d1"}, {"code": "Dam"}]
)
def test_one_word_cannot_mean_two_and_the_refusal_says_to_merge(program, fields):
    add(program, "sites", name="Dam", code="D1")
    with pytest.raises(RefusedError, match=r"already a site .* merge them") as refused:
        change(add(program, "sites", name="Damm"), **fields)
    assert refused.value.has("duplicate")


def test_a_former_name_can_go_to_another_but_not_in_silence(program):
    change(add(program, "sites", name="Dam"), name="Upper dam")
    second = add(program, "sites", name="Dam")
    assert Site.objects.called(program, "Dam") == second
    assert flags(second) == ["name_reused"]


def test_the_integrated_model_finds_a_renamed_sector(program):
    add(program, "releases", date="2024-05-01", tag="A1")
    change(add(program, "sectors", name="Rivr"), name="River")
    given = {"availability": "Rivr=0.45", "sectors": "Rivr", "release_sector": "Rivr"}
    settings = INTEGRATED.settings_form.check({**given, "always_fit": True})
    options = options_of(settings, **computing.load(INTEGRATED, program, settings).facts)
    assert (options.availability, options.sectors) == ({"River": 0.45}, [["River"]])
    assert options.release_sector == "River"


def test_an_upgrade_recalls_the_names_that_were_changed_before_it(program):
    site = change(change(add(program, "sites", name="Damm"), name="Dam 1"), name="Dam")
    Site.objects.update(former_names="", other_keys="")
    migration = import_module("fieldlog.core.migrations.0006_former_names_from_history")
    migration.recall_former_names(apps, None)
    assert (current(site).former_names, current(site).other_keys) == (
        "Damm; Dam 1",
        site.other_keys,
    )


def test_a_merge_shows_what_it_would_move_and_then_moves_it(program):
    run(program, "S1", "Damm", 1, tag="A1", length_mm=400)
    run(program, "S2", "Dam", 5)
    change(Site.objects.get(name="Damm"), latitude=35.5, longitude=-78, waterbody="Nuse")
    change(Site.objects.get(name="Dam"), waterbody="Neuse")
    before = everything(program)

    shown = merge(program, "sites", "Damm", "Dam", dry_run=True)
    assert everything(program) == before
    assert list(shown.in_words(SITES)) == [
        "1 sample moves.",
        "1 release moves.",
        "Latitude was blank, and becomes “35.5”.",
        "Longitude was blank, and becomes “-78”.",
        "Waterbody stays “Neuse”, not “Nuse”.",
    ]

    assert merge(program, "sites", "Damm", "Dam") == shown
    assert live(Site, program) == ["Dam"]
    assert Release.objects.get().site.name == "Dam"
    assert cpue(program, site="Dam") == cpue(program, site="Damm") == pytest.approx(18)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [("species", "Striped Bass"), ("sites", "007"), ("sectors", "Sound")]
)
def test_every_kind_of_record_moves_and_an_undoing_puts_all_back(program, kind, name):
    add_one_of_each(program)
    void(add(program, "fish", sample="S1", length_mm=300))
    target, model = add(program, kind, name="The other"), KINDS[kind].model
    source, before = model.objects.get(name=name), everything(program)

    merge(program, kind, name, "The other")
    pointing = [r for r in model._meta.get_fields(include_hidden=True) if r.one_to_many]
    assert len(pointing) > 3
    assert [r for r in pointing if r.related_model.objects.filter(**{r.field.name: source})] == []

    merges.unmerge(program, MANAGER, KINDS[kind], source)
    assert everything(program) == before
    assert Program.objects.get().species.name == "Striped Bass"
    assert model.objects.called(program, name) == source != target


def test_a_programs_misspelt_species_merges_into_the_right_one(db):
    program = make_program(species="Largemouth Bas")
    run(program, species="Largemouth Bass")
    add(program, "fish", sample="S1", count=3)
    assert cpue(program) == pytest.approx(18)
    assert merge(program, "species", "Largemouth Bas", "Largemouth Bass").is_programs_species
    assert cpue(program) == pytest.approx(54)


def test_an_undoing_leaves_what_was_corrected_or_entered_since(program):
    first, second, chosen = run(program, "S1"), run(program, "S2"), run(program, "S4")
    add(program, "sites", name="Dam")
    merge(program, "sites", "Damm", "Dam")
    change(first, effort_s=900)
    change(second, site="Ramp")
    change(change(chosen, site="Ramp"), site="Dam")
    run(program, "S3", "Damm")

    done = merges.unmerge(program, MANAGER, SITES, first.site)

    found = Sample.objects.order_by("name").values_list("site__name", "effort_s")
    assert list(found) == [("Damm", 900), ("Ramp", 600), ("Dam", 600), ("Dam", 600)]
    assert (done.moved, done.changed_since) == ({"samples": 1}, 2)


def test_a_run_gives_its_settings_the_names_of_its_day(program):
    change(program.species, code="106")
    site = run(program).site
    analysis = saved.create(program, MANAGER, "cpue", "Here", {"site": "Damm", "species": "106"})
    recompute(analysis.pk)

    change(site, name="Upper Dam")
    recompute(analysis.pk)

    used = saved.find(program, "here").good_run.settings
    assert (used["site"], used["species"]) == ("Upper Dam", "Striped Bass")


def test_merges_in_a_chain_are_followed_and_undone_from_the_last(program):
    sample = run(program, site="A")
    b, _ = add_all(program, "sites", [{"name": "B"}, {"name": "C"}])
    merge(program, "sites", "A", "B")
    merge(program, "sites", "B", "C")
    assert Site.objects.called(program, sample.site.uuid).name == "C"
    with pytest.raises(RefusedError, match="Undo its merge first"):
        merges.unmerge(program, MANAGER, SITES, sample.site)
    with pytest.raises(RefusedError, match="merged into “C”"):
        restore(b)
    for site in (b, sample.site):
        merges.unmerge(program, MANAGER, SITES, site)
    assert current(sample).site.name == "A"


def test_a_void_record_moves_too_so_that_it_can_be_restored(program):
    run(program, species="Stripers")
    fish = void(Fish.objects.get())
    merge(program, "species", "Stripers", "Striped Bass")
    assert restore(fish).species == program.species


@pytest.mark.parametrize("dry_run", [True, False])
def test_records_that_would_count_twice_stop_a_merge_and_are_named(program, dry_run):
    rows = [
        {"year": 2024, "age": 3, "count": 9, "species": s} for s in ("Stripers", "Striped Bass")
    ]
    add_all(program, "catch-at-age", rows)
    before = everything(program)
    with pytest.raises(RefusedError, match=r"1 of the records would clash.*Catch at age"):
        merge(program, "species", "Stripers", "Striped Bass", dry_run=dry_run)
    assert everything(program) == before


def test_the_command(program):
    run(program)
    add(program, "sites", name="Dam")

    def command(*more):
        call_command("merge", "sites", *more, program="river", stdout=(said := io.StringIO()))
        return said.getvalue(), live(Site, program)

    assert command("Damm", "Dam", "--dry-run") == (
        "1 sample moves.\nNothing was changed.\n",
        ["Dam", "Damm"],
    )
    assert command("Damm", "Dam")[1] == ["Dam"]
    with pytest.raises(CommandError, match="are one site"):
        command("Damm", "Dam")
    assert command("Damm", "Dam", "--undo")[1] == ["Dam", "Damm"]
    with pytest.raises(CommandError, match="is not merged"):
        command("Damm", "Dam", "--undo")


def test_the_api(program, api_as):
    add(program, "scans", date="2024-07-01", sector="Snd", scanned=4)
    add(program, "sectors", name="Sound")
    address, analyst = f"{API}/sectors/{Sector.objects.get(name='Snd').uuid}", api_as("analyst")

    shown = analyst.post(f"{address}/merge/", {"into": "Sound", "dry_run": True}).json()
    assert (shown["moved"], live(Sector, program)) == ({"scans": 1}, ["Snd", "Sound"])
    assert analyst.post(f"{address}/merge/", {"into": "Sound", "dryrun": True}).status_code == 400
    assert analyst.post(f"{address}/merge/", {"into": "Sound"}).json() == shown
    assert live(Sector, program) == ["Sound"]
    assert analyst.post(f"{address}/unmerge/").json()["moved"] == {"scans": 1}


def test_the_page(program, page_as):
    run(program, species="<b>Stripers</b>")
    address = f"{PAGES}/species/{Fish.objects.get().species.uuid}"
    analyst, into = page_as("analyst"), {"into": program.species.uuid}

    assert f"{address}/merge/" in analyst.get(f"{address}/").text
    shown = analyst.get(f"{address}/merge/", into).text
    assert "1 fish moves." in shown
    assert "<b>Stripers" not in shown
    assert "is merged into" in analyst.post(f"{address}/merge/", into, follow=True).text
    assert Fish.objects.get().species == program.species
    assert "The merge is undone" in analyst.post(f"{address}/unmerge/", follow=True).text
    assert len(SPECIES.records(program).filter(voided_at=None)) == 2


@pytest.mark.parametrize(("latitude", "raised"), [(35.5001, []), (35.9, ["namesake_elsewhere"])])
def test_two_tablets_that_add_one_site_have_one_site(program, api_as, latitude, raised):
    crew, first = api_as("crew"), new("sites", name="Bridge", latitude=35.5, longitude=-78)
    second = new("sites", name="bridge", latitude=latitude, longitude=-78, waterbody="Neuse")
    sample = new("samples", sample="S2", date="2024-05-02", site=second["id"], effort_s=600)
    assert statuses(crew, first, device="one") == ["applied"]
    later = [second, sample, edit(second, 1, river_km=12), second]
    assert statuses(crew, *later, device="two") == ["applied"] * 4

    site = Site.objects.live(program).get()
    assert (site.name, site.latitude, site.waterbody, site.river_km) == (
        "Bridge",
        35.5,
        "Neuse",
        12,
    )
    assert Sample.objects.get().site == site
    assert flags(site) == raised


def test_a_merge_that_was_undone_does_not_hold_up_undoing_an_import(program):
    report = load(program, "sample,date,site,species,length_mm\nA,2024-05-01,Dam,Bas,300\n")
    merges.merge(program, MANAGER, SPECIES, "Bas", "Striped Bass")
    merges.unmerge(program, MANAGER, SPECIES, Species.objects.get(name="Bas"))

    undo(Import.objects.get(pk=report.number), MANAGER)

    assert not Fish.objects.live(program).exists()

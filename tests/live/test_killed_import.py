"""A real import, killed between two of its turns."""

import subprocess

import pytest

from tests.support.live import COMMAND, wait_for


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_the_next_command_finds_none_of_it(install, backend):
    fieldlog = install(backend).with_program()
    fieldlog.serve("--no-worker")
    sheet = fieldlog.folder / "spring.csv"
    rows = (f"S{n // 100},2024-05-01,Dam,600,{200 + n % 300}\n" for n in range(30_000))
    sheet.write_text("sample,date,site,effort_s,length_mm\n" + "".join(rows))
    command = [*COMMAND, "import", sheet, "--program", "river"]
    with subprocess.Popen(command, env=fieldlog.env) as importing:
        wait_for(lambda: fieldlog.api("fish/")[1]["count"], "its first fish")
        importing.kill()
    assert 0 < fieldlog.api("fish/")[1]["count"] < 30_000
    assert len(fieldlog.run("export", "fish", "--program", "river").stdout.splitlines()) == 1
    assert [fieldlog.api(f"{kind}/")[1]["count"] for kind in ("fish", "samples")] == [0, 0]

"""List the names that an import made, and warn of those that look like another spelling."""

import difflib
from collections import defaultdict

from fieldlog.core.write.writer import Writer
from fieldlog.exchange.report import Report

MOST_COMPARED = 300
NEAR = 0.85


def report_new_names(writer: Writer, report: Report) -> None:
    made = [written for written in writer.written if written.implied]
    for kind in dict.fromkeys(written.kind for written in made):
        new = [str(written.record) for written in made if written.kind is kind]
        report.new_names[kind.name] = new
        if kind.subject != "Names":
            continue
        compared = set(new[:MOST_COMPARED])
        # Only names with the same digits: Site 12 and Site 13 are meant to differ.
        earlier: dict[str, dict[str, str]] = defaultdict(dict)
        live = kind.model.objects.live(writer.program).order_by("pk")
        for key, name in live.values_list("name_key", "name"):
            others = earlier["".join(filter(str.isdigit, key)).lstrip("0")]
            if name in compared:
                for near in difflib.get_close_matches(key, others, n=1, cutoff=NEAR):
                    warning = f"The new {kind.singular} “{name}” is close to “{others[near]}”."
                    report.warnings.append(warning)
            others[key] = name

"""The sizes of fish that are fitted, among those with tags and those with transmitters alike."""

from dataclasses import replace

import pandas as pd

from analysis.estimators.integrated_mortality.inputs import Evidence, Notes
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.tag_sizes import size_groups


def of_fitted_sizes(evidence: Evidence, sizes: str, notes: Notes) -> Evidence:
    fish, histories = evidence.fish, evidence.histories
    carriers = histories.drop_duplicates("fish")
    known = carriers.filter(["released", "length_mm", "protected"]).assign(external=False)
    groups = size_groups(pd.concat([fish, tagged_fish.complete(known)], ignore_index=True), sizes)
    notes.checks.append(groups.check)
    for name, some in groups.others.items():
        notes.left_out[f"{name}, whose F tag-mortality gives"] += int(some["count"].sum())
    rows = groups.main.index.to_numpy()
    followed = carriers["fish"].iloc[rows[rows >= len(fish)] - len(fish)]
    return replace(
        evidence,
        fish=fish.iloc[rows[rows < len(fish)]],
        histories=histories[histories["fish"].isin(followed)],
    )

"""What follows each event, in order. Every step sees what the steps above it wrote.

`fieldlog.core.signals` says what a step is given. Steps are named by string, as the apps are.
"""

STEPS = {
    # These five stages end every write, inside its transaction.
    "fieldlog.core.signals.settling": [
        "fieldlog.core.sync.receiving.retry_held",  # changes that waited for these records
        "fieldlog.core.write.waters.follow_sites",  # into another water
        "fieldlog.sampling.protocols.follow_protocols",  # to another gear
        "fieldlog.stock.batches.follow_batches",  # a batch's releases
        "fieldlog.stock.release_rewards.take_rewards",  # for those releases too
        "fieldlog.lab.settling.settle",  # specimens and their ages
        "fieldlog.hatchery.known_ages.follow_parentage",
        "fieldlog.hotline.anglers.follow_returns",
        "fieldlog.hotline.attributed.clear_flags",
        "fieldlog.telemetry.scans.follow_scans",
        "fieldlog.telemetry.false_detections.follow_transmitters",
    ],
    "fieldlog.core.signals.linking": [
        "fieldlog.tagging.linking.settle",  # releases of tagged fish, then each code to its fish
    ],
    "fieldlog.core.signals.linked": [
        "fieldlog.tagging.other_programs.announce_returns",
        "fieldlog.lab.settling.follow_links",
        "fieldlog.hotline.earning.follow_other_records",
        "fieldlog.hotline.ledger.follow_rewards",  # what went to finance, or was paid
        "fieldlog.stock.listed_states.follow_stock",
    ],
    "fieldlog.core.signals.reviewing": [
        "fieldlog.core.write.review.flag_written",
        "fieldlog.sampling.far_values.flag_far_values",
        "fieldlog.sampling.protocols.review_samples",  # whose protocol now asks for another effort
        "fieldlog.sampling.soaks.flag_soaks",
        "fieldlog.core.lists.row_counts.count_new_rows",
    ],
    "fieldlog.core.signals.records_changed": [
        "fieldlog.telemetry.totals.follow_detections",
        "analysis.recompute.saved.on_records_changed",  # marks analyses stale
    ],
    # Within the linking above.
    "fieldlog.tagging.linking.returns_linked": ["fieldlog.hotline.earning.settle_tags"],
    "fieldlog.tagging.linking.codes_linked": ["fieldlog.stock.listed_states.follow_codes"],
    # A command may be the first to find an import that was killed between two turns.
    "fieldlog.core.signals.opening": ["fieldlog.exchange.jobs.unfinished.take_back"],
    # Anglers' details, which an import's file or its name may hold.
    "fieldlog.hotline.traces.seeking_files": ["fieldlog.exchange.uploads.privacy.name_copies"],
    "fieldlog.core.signals.details_erased": ["fieldlog.exchange.uploads.privacy.erase_copies"],
    "fieldlog.core.signals.withholding": ["fieldlog.exchange.uploads.privacy.withhold_file_names"],
}

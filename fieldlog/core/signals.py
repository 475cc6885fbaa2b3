"""How the core tells the apps above it. `fieldlog/config/events.py` lists who hears."""

from django.dispatch import Signal

# Inside a write, with `writer`, once its records are written: the moment to derive other records.
settling = Signal()

# Inside a write, with `writer`, after `settling`: the moment to link tag codes.
linking = Signal()

# Inside a write, with `writer`, after `linking`: the moment for what depends on the links.
linked = Signal()

# Inside a write, with `writer`, after `linked`. No more records are written.
reviewing = Signal()

# Last in a write, with `writer` and `changed`, {program id: kinds}. "program" is its settings.
records_changed = Signal()

# Inside an erasure, with `program`, `records` ({kind: uuids} that held an angler's details) and
# `details` (the name, phone and so on, as text). Receivers delete their own copies.
details_erased = Signal()

# With `program` and `revisions`, about to be shown to someone who may not see anglers' details.
# Receivers take what could name an angler out of each `origin`, and save nothing.
withholding = Signal()

# With `program`, when a command is about to read or write it.
opening = Signal()

# In each worker, every two seconds: nudge whatever is still to do. Receivers must be quick.
sweeping = Signal()

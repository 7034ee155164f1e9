"""Everything that happened to one specimen, in order."""

from collections.abc import Iterator

from django.utils import timezone

from labpool.formats.documents import Event
from labpool.lab.models import (
    Reaction,
    Release,
    Run,
    Specimen,
    Well,
    WellCall,
    WellReading,
)
from labpool.lab.rules import target_key
from labpool.lab.services.common.plates import earlier_batches, wells_of
from labpool.lab.services.reporting import exchange_story, story_rows
from labpool.lab.services.reporting.stamp_story import Reactions
from labpool.wording import listed


def with_calls(wells: list[Well], reactions: Reactions | None = None) -> list[tuple[Well, list[WellCall]]]:
    """Each well with the calls that stand in each of its runs."""
    calls = story_rows.calls([well.pk for well in wells])
    superseded = {call.supersedes_id for call in calls}
    calls = [call for call in calls if call.pk not in superseded]
    reactions = reactions or Reactions(wells)
    for call in calls:
        call.reaction = reactions.of(call)
    return [(well, [call for call in calls if call.well_id == well.pk]) for well in wells]


def events(specimen: Specimen, reactions: Reactions | None = None) -> list[Event]:
    """`reactions` are of the specimen's wells, for a caller that has them already."""
    reactions = reactions or Reactions(wells_of(specimen))
    found = [
        *_handling(specimen, reactions.wells),
        *_pipetting(specimen, reactions.wells),
        *_set_aside(reactions.wells),
        *_signed(specimen, reactions.wells),
        *reactions.events(),
        *_calls(specimen, reactions.wells, reactions),
        *_lot_holds(specimen),
        *_releases(specimen),
        *exchange_story.events(specimen),
    ]
    return [
        Event(timezone.localtime(item.at), item.who, item.what) for item in sorted(found, key=lambda e: e.at)
    ]


def _where(well: Well, reaction: Reaction | None = None) -> str:
    place = f"{reaction.stamp.plate} {reaction.position}" if reaction else f"{well.plate} {well.position}"
    return f"{'pool ' + well.label if well.pool_id else 'its own well'} ({place})"


def _because(reason: str) -> str:
    return f": {reason}" if reason else ""


def _handling(specimen: Specimen, wells: list[Well]) -> Iterator[Event]:
    entries = story_rows.entries(specimen.pk)
    moved = next((entry for entry in entries if entry.action == "specimen moved"), None)
    assay = moved.before["assay"] if moved else specimen.assay
    yield Event(specimen.registered_at, specimen.registered_by.username, f"Registered for {assay}")
    for entry in entries:
        changed = listed(
            f"{name} from “{old or ''}” to “{entry.after[name] or ''}”"
            for name, old in entry.before.items()
            if name in entry.after
        )
        what = f"{entry.action.removeprefix('specimen ').capitalize()} {changed}".strip()
        yield Event(entry.at, entry.user_name, what + _because(entry.reason))
    yield from _cancellations(specimen)
    if batch := specimen.batch:
        first = listed(_where(well) for well in wells if well.stage == Well.Stage.POOLING)
        yield Event(batch.created_at, batch.created_by.username, f"Put in batch {batch.pk}: {first}")


def _pipetting(specimen: Specimen, wells: list[Well]) -> Iterator[Event]:
    known = {well.pk: well for well in wells}
    for record in story_rows.transfers(specimen.pk):
        undone = ", later undone" if record.undone_at else ""
        what = "Pipetted" if record.scanned else "Not scanned, but confirmed as pipetted"
        well = known.get(record.well_id) or record.well  # or else of a batch that was cancelled
        yield Event(record.made_at, record.made_by.username, f"{what} into {_where(well)}{undone}")


def _set_aside(wells: list[Well]) -> Iterator[Event]:
    for well in wells:
        if well.voided_at:
            yield Event(well.voided_at, "", f"Voided {_where(well)}{_because(well.void_reason)}")
    discarded = story_rows.discarded_runs({well.plate_id for well in wells})
    for run in {(run.plate_id, run.number): run for run in discarded}.values():
        what = f"Run {run.number} of {run.plate} was discarded{_because(run.discard_reason)}"
        yield Event(run.discarded_at or run.started_at, str(run.discarded_by), what)


def _signed(specimen: Specimen, wells: list[Well]) -> Iterator[Event]:
    for note in story_rows.notes(specimen.batch_id or 0, {well.plate_id for well in wells}):
        if (well := note.call.well).is_control or well in wells:
            how = "read from a file" if note.call.source_id else "entered by hand"
            what = f"Accepted the call that was {how} for {well}: {note.note}"
            yield Event(note.noted_at, note.noted_by.username, what)
    for item in story_rows.sign_offs([well.pool_id for well in wells if well.pool_id]):
        yield Event(
            item.signed_at, item.signed_by.username, f"Discordant pool {item.pool} signed off: {item.note}"
        )


def _shown(reading: WellReading) -> str:
    value = " ".join(filter(None, [f"{reading.ct:.1f}" if reading.ct else "", reading.word])) or "no signal"
    return f"{reading.target or 'Ct'} {value}" + (f" ({reading.doubt})" if reading.doubt else "")


def _readings_behind(call: WellCall, readings: list[WellReading]) -> list[WellReading]:
    """With a file for each dye, a call rests on earlier files too."""
    known = [reading for reading in readings if reading.source_id <= (call.source_id or 0)]
    latest = {target_key(reading.target): reading.source_id for reading in known}
    return [reading for reading in known if latest[target_key(reading.target)] == reading.source_id]


def _cancellations(specimen: Specimen) -> Iterator[Event]:
    for entry in story_rows.batch_entries(earlier_batches(specimen), ["batch made", "batch cancelled"]):
        what = "Put in batch {}" if entry.action == "batch made" else "Batch {} was cancelled"
        yield Event(entry.at, entry.user_name, what.format(entry.subject_id) + _because(entry.reason))


def _calls(specimen: Specimen, wells: list[Well], reactions: Reactions) -> Iterator[Event]:
    if specimen.batch is None:
        return
    rules, by_id = specimen.batch.rules, {well.pk: well for well in wells}
    readings: dict[tuple[int, int], list[WellReading]] = {}
    for reading in story_rows.readings(by_id):
        readings.setdefault((reading.source.run_id, reading.well_id), []).append(reading)
    calls = {call.pk: call for call in story_rows.calls(by_id)}
    for call in calls.values():
        verb = "was"
        if earlier := calls.get(call.supersedes_id or 0):
            verb = "read again as" if earlier.value == call.value else f"corrected from {earlier.value} to"
        where = _where(by_id[call.well_id], reaction := reactions.of(call))
        what = f"Run {call.run.number}: {where} {verb} {call.value}{rules.about(call.analyte)}"
        if behind := _readings_behind(call, readings.get((call.run_id, call.well_id), [])):
            what += f" [{', '.join(map(_shown, behind))}]"
        if call.run.status != Run.Status.PASSED:
            what += f". Not counted ({call.run.get_status_display().lower()})"
        elif reaction and reaction.voided_at:
            what += ". Not counted (voided)"
        yield Event(call.entered_at, call.entered_by.username, what + _because(call.reason))


def _lot_holds(specimen: Specimen) -> Iterator[Event]:
    for hold in story_rows.lot_holds(specimen.pk):
        yield Event(hold.placed_at, hold.placed_by.username, f"Held: {hold.why}")
        if hold.lifted_at:
            yield Event(hold.lifted_at, "", f"The hold for {hold.traced} ended")


def _releases(specimen: Specimen) -> Iterator[Event]:
    releases = story_rows.releases(specimen.pk)
    released_in = [specimen.batch_id or 0] if releases else []
    for entry in story_rows.batch_entries(released_in, ["results looked back on"]):
        if specimen.barcode in entry.after["barcodes"]:
            what = f"Looked back on, and {entry.after['decision']}{_because(entry.reason)}"
            yield Event(entry.at, entry.user_name, what)
    for release in releases:
        about = specimen.batch.rules.about(release.analyte) if specimen.batch else ""
        what = {
            Release.Kind.RELEASED: f"Released as {release.outcome}{about}",
            Release.Kind.CORRECTED: f"Corrected from {release.replaces} to {release.outcome}{about}",
            Release.Kind.WITHDRAWN: f"Withdrew the {release.outcome} result{about}",
        }[Release.Kind(release.kind)]
        is_alone = release.reason == f"Tested alone: {release.outcome}"
        why = ", tested alone" if is_alone else _because(release.reason)
        yield Event(release.at, release.by.username, what + why)

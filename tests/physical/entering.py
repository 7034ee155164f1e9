"""The technician runs plates and enters what they showed, one file or form at a time."""

from dataclasses import replace
from functools import partial

from labpool.lab.services.inbox import inbox
from tests.physical import exports, world
from tests.physical.desk import Refused
from tests.physical.exports import Names
from tests.physical.slips import Slip
from tests.physical.world import INTERNAL_CONTROL, POSITIVE_CONTROL, Trouble, Tube, Well

WHOLE, BY_DYE, CT_TABLE, WORDS, BY_HAND = WAYS = ("export", "by dye", "Ct table", "words", "by hand")
SPARE = "A11"
ON_SPOILT_RUNS = (Slip.CONTROL_CORRECTED, Slip.CONTROL_RETYPED, Slip.SPOILT_RUN_TYPED_AS_GOOD)


def true_calls(plate):
    reactions = plate.reactions.items()
    return {
        (at, analyte): reaction.call(analyte) for at, reaction in reactions for analyte in plate.kit.analytes
    }


def hoped_calls(plate):
    """Good controls, and nobody infected."""
    kinds = {at: reaction.well.kind for at, reaction in plate.reactions.items()}
    return {key: "positive" if kinds[key[0]] == POSITIVE_CONTROL else "negative" for key in true_calls(plate)}


def _controls(plate, calls):
    return {key: call for key, call in calls.items() if plate.wells[key[0]].is_control}


def _showing(plate, call):
    """The positions of the pools and specimens that show this."""
    calls = true_calls(plate).items()
    return [
        at
        for (at, _), shown in calls
        if shown == call and plate.wells[at].meant and not plate.wells[at].voided
    ]


class Entering:
    def __init__(self, lab):
        self.lab, self.rng, self.slips = lab, lab.rng, lab.slips
        self.told_of_control = set()  # the kits whose internal control labpool knows
        self.ignoring_control = set()  # and those for which it was told to ignore it

    def run(self, plate, *, first=True):
        """Puts the plate through the instrument. What comes of it is entered later, step by step."""
        trouble = None
        if first and (
            self.slips.due(*ON_SPOILT_RUNS) or (not self.slips.due(*Slip) and self.rng.random() < 0.15)
        ):
            trouble = self._trouble_for(plate)
            self.lab.seen["run spoilt"] += 1
        spoilt = self.rng.choice([source for source in plate.sources if not source.is_void] or [plate])
        plate.reactions = world.run(plate.kit, plate.wells, self.rng, trouble, spoilt.wells.values())
        self.lab.story.append(
            f"RUN {plate.barcode} {trouble or ''} { {at: w.holds for at, w in plate.wells.items()} }"
        )
        named = any(well.name for well in plate.wells.values())
        slip = self.slips.choose(self._possible(plate, trouble)) if first and not named else None
        if slip:
            plate.to_enter = getattr(self, f"_{slip.name.lower()}")(plate)
            plate.to_enter.insert(0, partial(self.slips.make, slip))
        else:
            plate.to_enter = self._honestly(plate, named)
        if trouble and slip not in ON_SPOILT_RUNS:
            plate.to_enter.append(partial(self._run_again, plate, spoilt))

    def _trouble_for(self, plate):
        can_turn = not plate.is_tubes and not plate.sources and world.shows_when_turned(plate.wells)
        return self.rng.choice([item for item in Trouble if can_turn or item != Trouble.TURNED_ROUND])

    def _run_again(self, plate, spoilt):
        """A failed source may be stamped again, or given up."""
        self.lab.seen["source failed"] += len(plate.sources) > 1
        way = self.rng.choice(["run", "stamp", "stamp", "void"]) if plate.sources else "run"
        if spoilt.is_void:
            return
        if way == "void" and self.slips.made:
            self.lab.void_plate(spoilt)
        elif way == "stamp":
            pcr = self.lab.stamping.stamp([spoilt])
            pcr.way = plate.way
            self.run(pcr, first=False)
        else:
            plate.new_run = True
            self.run(plate, first=False)

    def _honestly(self, plate, named=False):
        if named:
            again = self.slips.made[Slip.SWAP_IN_FILE] > 1
            names = self.rng.choice([Names.LOST_ZEROS, Names.DECIMALS, *[Names.LABELS] * again])
            return self._files(plate, self.rng.choice([WHOLE, BY_DYE]), names)
        plate.way = plate.way or self.rng.choice([WHOLE, BY_DYE, BY_DYE, CT_TABLE, WORDS, BY_HAND])
        if plate.way in (WORDS, BY_HAND):
            return [partial(self._type, plate, true_calls(plate), way=plate.way)]
        return self._files(plate, plate.way)

    def _files(self, plate, way=WHOLE, names=None, dyes=None):
        """Until labpool knows of an internal control, nothing could make it wait for that dye's file."""
        if dyes is None:
            dyes = self.rng.sample(plate.kit.dyes, len(plate.kit.dyes))
            if plate.kit not in self.told_of_control:
                dyes.sort(key=lambda dye: dye != INTERNAL_CONTROL)
        names = names or self.rng.choice(list(Names))
        self.lab.seen[way] += 1
        groups = [[dye] for dye in dyes] if way == BY_DYE else [dyes]
        return [partial(self._import, plate, group, way, names) for group in groups]

    def _import(self, plate, dyes, way, names):
        reactions = plate.reactions
        if way == CT_TABLE:
            file = exports.table_of_cts(plate, dyes, names)
            for reaction in reactions.values():
                reaction.reported_positive = any(reaction.cts[target] for target in plate.kit.targets)
        else:
            stem = plate.barcode if self.rng.random() < 0.5 else "export"
            file = exports.export(plate, reactions, dyes, names, f"{stem}.csv")
        try:
            self._send(plate, file=file)
        except Refused as refused:
            if "already used" in refused.detail:
                self._get_file_back(plate, file, refused)
            elif "does not fit" in refused.detail and any(well.name for well in plate.wells.values()):
                self._void_swapped(plate)
            else:
                raise

    def _get_file_back(self, plate, file, refused):
        """It went onto another plate by mistake. Or else two runs gave the same few bytes."""
        holder = next(other for other in self.lab.plates.values() if other.barcode in refused.detail)
        if holder.has_false_entry:
            self.start_again(holder)
        else:
            file = exports.File(file.name, f"* Run {len(self.lab.story)}\n{file.text}")
        self._send(plate, file=file)

    def _void_swapped(self, plate):
        swapped = [at for at, well in plate.wells.items() if well.name]
        for at in swapped:
            plate.wells[at].name = ""
        self.lab.void([plate.wells[at] for at in swapped])
        plate.to_enter[:0] = self._files(plate)

    def _type(self, plate, calls, *, way=BY_HAND, is_true=True, **options):
        self.lab.seen[way] += 1
        if way == WORDS:
            options["file"] = exports.table_of_words(plate, calls)
        else:
            options["wells"] = [
                {"position": at, "analyte": name, "call": call} for (at, name), call in calls.items()
            ]
        if is_true:
            self._send(plate, **options)
        else:
            self._send_false(plate, **options)

    def _send(self, plate, desk=None, **body):
        """Answers what labpool asks. With no `desk`, a supervisor is fetched where one is needed."""
        body.setdefault("new_run", plate.new_run)
        if "file" in body and plate.kit in self.ignoring_control:  # the technician knows better by now
            body["targets"] = {INTERNAL_CONTROL: "internal_control"}
        post = desk.post if desk else self.lab.as_anyone
        while not plate.is_void:
            try:
                post(f"{plate.path}results/", **body)
            except Refused as refused:
                if refused.needs == "reason" and "reason" not in body:
                    body["reason"] = "ok"
                elif refused.needs == "targets" and plate.kit not in self.told_of_control:
                    body["targets"] = {INTERNAL_CONTROL: "internal_control"}
                    self.told_of_control.add(plate.kit)
                else:
                    raise
            else:
                plate.new_run = False
                return

    def _send_false(self, plate, **body):
        """No supervisor is asked to enter what is false. Gives whether labpool took it."""
        try:
            self._send(plate, self.lab.technician, **body)
        except Refused:
            return False
        plate.has_false_entry = True
        return True

    def discard_runs(self, plate, post):
        for run in self.lab.technician.all_of(f"{plate.path}runs/"):
            if run["status"] not in ("discarded", "voided"):
                post(f"{plate.path}runs/{run['number']}/discard/", reason="Not what the plate showed")

    def start_again(self, plate):
        """Takes back all that was entered, and runs the plate again."""
        self.discard_runs(plate, self.lab.as_anyone)
        plate.has_false_entry = plate.new_run = False
        plate.way, plate.betrayed_by = WHOLE, ""
        if not plate.is_void:
            self.run(plate, first=False)

    # The slips. Each gives the steps by which the run is entered.

    def _possible(self, plate, trouble):
        kit = plate.kit
        if trouble:
            return dict.fromkeys(ON_SPOILT_RUNS, True)
        positive, invalid = _showing(plate, "positive"), _showing(plate, "invalid")
        knows_dyes = not kit.internal_control or kit in self.told_of_control
        late = [
            reaction
            for reaction in plate.reactions.values()
            if any((reaction.cts[target] or 0) > kit.cutoff for target in kit.targets)
        ]
        return {
            Slip.NEGATIVE_OVER_FIRST_DYE: positive and knows_dyes and len(kit.targets) > len(kit.analytes),
            Slip.NEGATIVE_OVER_FILE: positive,
            Slip.NEGATIVE_OVER_INHIBITION: invalid,
            Slip.NEGATIVES_IN_NEW_RUN: positive,
            Slip.NEGATIVES_AFTER_DISCARD: positive,
            Slip.NEGATIVES_BEFORE_FILE: positive,
            Slip.REST_NEGATIVE_TOO_SOON: (positive or invalid) and knows_dyes and len(kit.dyes) > 1,
            Slip.POSITIVE_AFTER_CUTOFF: late,
            Slip.CONTROL_MISTYPED: True,
            Slip.CONTROL_DYE_IGNORED: not knows_dyes,
            Slip.OTHER_PLATES_FILE: self._other_runs(plate),
            Slip.BLANK_FILE_OF_OTHER_PLATE: positive and not plate.is_tubes,
            Slip.EXPORT_EDITED: positive,
            Slip.NEGATIVES_ON_SECOND_PCR: positive and plate.sources,
            Slip.MISTYPED: positive,
            Slip.FILE_LEFT_IN_INBOX: positive,
            Slip.SPARE_WELL_FILLED: positive
            and not (plate.is_tubes or plate.sources or SPARE in plate.wells),
        }

    def _lie(self, plate, calls=None, **options):
        way = self.rng.choice([BY_HAND, BY_HAND, WORDS])
        return partial(self._type, plate, calls or hoped_calls(plate), way=way, is_true=False, **options)

    def _negative_over_first_dye(self, plate):
        """The wells that the first dye says nothing of are typed truly."""
        shown = _showing(plate, "positive")
        analyte = next(
            name for (at, name), call in true_calls(plate).items() if at in shown and call == "positive"
        )
        first = self.rng.choice(plate.kit.analytes[analyte])
        calls = true_calls(plate) | {(at, analyte): "negative" for at in shown}
        rest = [dye for dye in plate.kit.dyes if dye != first]
        return [
            *self._files(plate, dyes=[first]),
            self._lie(plate, calls),
            partial(self.lab.release_from, plate),
            *(self._files(plate, BY_DYE, dyes=rest) if self.rng.random() < 0.5 else []),
        ]

    def _negative_over_file(self, plate):
        return [*self._files(plate, self.rng.choice([WHOLE, BY_DYE, CT_TABLE])), self._lie(plate)]

    def _negative_over_inhibition(self, plate):
        calls = {key: "negative" if call == "invalid" else call for key, call in true_calls(plate).items()}
        dyes = self.rng.choice([plate.kit.dyes, [INTERNAL_CONTROL]])
        return [*self._files(plate, dyes=dyes), self._lie(plate, calls)]

    def _negatives_in_new_run(self, plate):
        return [*self._files(plate), self._lie(plate, new_run=True)]

    def _negatives_after_discard(self, plate):
        discard = partial(self.discard_runs, plate, self.lab.as_anyone)
        return [*self._files(plate, names=Names.LABELS), discard, self._lie(plate)]

    def _negatives_before_file(self, plate):
        """Until the last dye's file is in, it is as `MISTYPED`."""
        arrived = []
        tubes = [tube for well in plate.wells.values() for tube in well.meant]
        self.lab.oracle.excuse(
            Slip.NEGATIVES_BEFORE_FILE, tubes, lambda: arrived or not plate.has_false_entry
        )
        return [
            self._lie(plate),
            partial(self.lab.release_from, plate),
            *self._files(plate, self.rng.choice([WHOLE, BY_DYE])),
            partial(arrived.append, True),
        ]

    def _rest_negative_too_soon(self, plate):
        first, *rest = self._files(plate, BY_DYE)
        controls = _controls(plate, true_calls(plate))
        hasty = partial(self._type, plate, controls, rest_negative=True)
        return [first, hasty, partial(self.lab.release_from, plate), *rest]

    def _positive_after_cutoff(self, plate):
        return self._files(plate, CT_TABLE)

    def _control_corrected(self, plate):
        return [*self._honestly(plate), self._lie(plate, _controls(plate, hoped_calls(plate)))]

    def _control_retyped(self, plate):
        calls = true_calls(plate) | _controls(plate, hoped_calls(plate))
        return [*self._files(plate), self._lie(plate, calls, new_run=True)]

    def _control_mistyped(self, plate):
        calls = true_calls(plate)
        wrong = dict.fromkeys(_controls(plate, calls), "negative")
        return [partial(self._type, plate, calls | wrong), partial(self._type, plate, calls)]

    def _control_dye_ignored(self, plate):
        def ignore():
            file = exports.export(plate, plate.reactions, plate.kit.dyes, Names.LABELS, "export.csv")
            try:
                self.lab.technician.post(
                    f"{plate.path}results/", file=file, targets={INTERNAL_CONTROL: "ignore"}
                )
            except Refused:
                plate.to_enter[:0] = self._files(plate)
            else:
                plate.has_false_entry = True
                self.ignoring_control.add(plate.kit)

        return [ignore]

    def _other_runs(self, plate):
        plates = self.lab.plates.values()
        return [
            other.reactions
            for other in plates
            if other is not plate and other.kit is plate.kit and other.reactions
        ]

    def _import_strange(self, plate, names):
        """Of another plate of this lab, or else of a healthy one that labpool never saw."""
        others = self._other_runs(plate)
        if names == Names.BLANK and (not others or self.slips.made[Slip.BLANK_FILE_OF_OTHER_PLATE] == 1):
            wells = {
                at: Well(well.kind, "", holds=[Tube("") for _ in well.holds])
                for at, well in plate.wells.items()
            }
            others = [world.run(plate.kit, wells, self.rng)]
        file = exports.export(plate, self.rng.choice(others), plate.kit.dyes, names, "export.csv")
        if self._send_false(plate, file=file):
            plate.betrayed_by = "unidentified_file" if names == Names.BLANK else ""
        else:
            plate.to_enter[:0] = self._honestly(plate)

    def _other_plates_file(self, plate):
        return [partial(self._import_strange, plate, self.rng.choice(list(Names)[:3]))]

    def _blank_file_of_other_plate(self, plate):
        return [partial(self._import_strange, plate, Names.BLANK)]

    def _export_edited(self, plate):
        def import_edited():
            flat = dict.fromkeys(plate.kit.targets)
            edited = {
                at: reaction if reaction.well.is_control else replace(reaction, cts=reaction.cts | flat)
                for at, reaction in plate.reactions.items()
            }
            file = exports.export(plate, edited, plate.kit.dyes, Names.LABELS, "again.csv")
            self._send_false(plate, file=file)

        return [*self._files(plate), import_edited]

    def _negatives_on_second_pcr(self, plate):
        """The second plate is never really run."""

        def stamp_and_type():
            if self.rng.random() < 0.7:
                self.lab.as_anyone(f"{plate.path}void/", reason="Dropped")
                plate.dropped = True
            second = self.lab.stamping.stamp([source for source in plate.sources if not source.is_void])
            reactions = {reaction.well: reaction for reaction in plate.reactions.values()}
            second.reactions = {at: reactions[well] for at, well in second.wells.items()}
            second.to_enter = [self._lie(second)]

        return [*self._files(plate, names=Names.LABELS), stamp_and_type]

    def _mistyped(self, plate):
        at = self.rng.choice(_showing(plate, "positive"))
        self.lab.oracle.excuse(Slip.MISTYPED, plate.wells[at].meant, lambda: not plate.has_false_entry)
        return [self._lie(plate, true_calls(plate) | {(at, name): "negative" for name in plate.kit.analytes})]

    def _spoilt_run_typed_as_good(self, plate):
        tubes = [tube for well in plate.wells.values() for tube in well.meant]
        self.lab.oracle.excuse(Slip.SPOILT_RUN_TYPED_AS_GOOD, tubes, lambda: not plate.has_false_entry)
        return [self._lie(plate, true_calls(plate) | _controls(plate, hoped_calls(plate)))]

    def _file_left_in_inbox(self, plate):
        def arrive():
            file = exports.export(
                plate, plate.reactions, plate.kit.dyes, Names.LABELS, f"{plate.barcode}.csv"
            )
            item = inbox.receive(name=file.name, stamp="", data=file.text.encode())
            if self.rng.random() < 0.5:
                self.lab.technician.post(f"inbox/{item.pk}/dismiss/")

        return [arrive, self._lie(plate)]

    def _spare_well_filled(self, plate):
        planned = plate.wells[self.rng.choice(_showing(plate, "positive"))]
        spare, planned.holds = Well(planned.kind, "", holds=planned.holds, splashed=planned.splashed), []
        planned.splashed = False
        reactions = world.run(plate.kit, plate.wells | {SPARE: spare}, self.rng)
        plate.reactions = {at: reactions[at] for at in plate.wells}
        file = exports.export(plate, reactions, plate.kit.dyes, Names.LABELS, f"{plate.barcode}.csv")
        return [partial(self._send, plate, file=file)]

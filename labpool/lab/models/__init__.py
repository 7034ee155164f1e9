from labpool.lab.models.assay import Assay, TargetMapping
from labpool.lab.models.batch import Batch, Member, Pool, SignOff, Tally
from labpool.lab.models.design import OwnDesign
from labpool.lab.models.exchange import (
    AnalyserTest,
    Delivery,
    Destination,
    Exchange,
    Message,
    Order,
    SampleResult,
    Sender,
)
from labpool.lab.models.hold import LookBack, OverrideNote, SpecimenHold
from labpool.lab.models.inbox import InboxItem
from labpool.lab.models.job import Job
from labpool.lab.models.lab import Lab
from labpool.lab.models.outcome import Release, SpecimenOutcome
from labpool.lab.models.plate import Plate, TransferRecord, Well
from labpool.lab.models.quality import ControlValue, PoolTally, RunSupply
from labpool.lab.models.rack import Placement, Rack
from labpool.lab.models.run import ResultsImport, Run, WellCall, WellReading
from labpool.lab.models.specimen import Specimen
from labpool.lab.models.stamp import Reaction, Stamp
from labpool.lab.models.study import Study, StudyFile, StudyPlate, StudyRun, StudyWell
from labpool.lab.models.tube import Manifest, SpecimenType, Subject, Submitter, Tube
from labpool.lab.models.upload import Layout, Upload

__all__ = [
    "AnalyserTest",
    "Assay",
    "Batch",
    "ControlValue",
    "Delivery",
    "Destination",
    "Exchange",
    "InboxItem",
    "Job",
    "Lab",
    "Layout",
    "LookBack",
    "Manifest",
    "Member",
    "Message",
    "Order",
    "OverrideNote",
    "OwnDesign",
    "Placement",
    "Plate",
    "Pool",
    "PoolTally",
    "Rack",
    "Reaction",
    "Release",
    "ResultsImport",
    "Run",
    "RunSupply",
    "SampleResult",
    "Sender",
    "SignOff",
    "Specimen",
    "SpecimenHold",
    "SpecimenOutcome",
    "SpecimenType",
    "Stamp",
    "Study",
    "StudyFile",
    "StudyPlate",
    "StudyRun",
    "StudyWell",
    "Subject",
    "Submitter",
    "Tally",
    "TargetMapping",
    "TransferRecord",
    "Tube",
    "Upload",
    "Well",
    "WellCall",
    "WellReading",
]

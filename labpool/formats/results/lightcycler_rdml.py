"""The LightCycler 96's additions to RDML.

It writes a Cq for every curve, flat ones too, and keeps its calls in a second document. Samples and unnamed
targets have random identifiers.
"""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from labpool.formats.errors import BadFile
from labpool.formats.records import Doubt
from labpool.formats.results.values import parse_ct
from labpool.formats.tables.archive import Archive
from labpool.formats.tables.xml import parse_xml, unpack_xml

_CALLS, _SETTINGS = "calculated_data.xml", "app_data.xml"
GUID = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE)
_Curve = tuple[str, str]  # the reaction's and the target's identifiers


def roche_sample(sample: Element) -> str:
    return sample.findtext("description", "")


def roche_target(identifier: str) -> str:
    """From "FAM@bACT" the gene; from "FAM@<random>" the dye."""
    dye, _, gene = identifier.partition("@")
    return dye if not gene or GUID.fullmatch(gene) else gene


@dataclass(frozen=True, slots=True)
class RocheCalls:
    calls: dict[_Curve, str]
    excluded: frozenset[_Curve]

    @classmethod
    def find(cls, root: Element, archive: Archive | None) -> "RocheCalls | None":
        """None for RDML from any other instrument."""
        if archive and _CALLS in archive.names:
            return cls(_calls(archive), _excluded(archive))
        if any(run.findtext("instrument", "").startswith("LC96") for run in root.iter("run")):
            raise BadFile(
                "This LightCycler 96 file lacks its calls, and its Cq values mean nothing without them. "
                "Use the whole experiment file, or export the result table."
            )
        return None

    def judge(self, reaction: str, target: str, cq: str) -> tuple[float | None, Doubt | None]:
        call = self.calls.get((reaction, target))
        ct = parse_ct(cq.strip()) if call == "Positive" else None
        if (reaction, target) in self.excluded:
            return ct, Doubt.OMITTED
        return ct, None if ct or call == "Negative" else Doubt.INCONCLUSIVE


def _curves(root: Element) -> dict[_Curve, Element]:
    return {
        (react.get("id", ""), graph.get("targetId", "")): graph
        for react in root.iterfind("experiment/run/react")
        for graph in react.iterfind("factGraph")
    }


def _calls(archive: Archive) -> dict[_Curve, str]:
    root = parse_xml(unpack_xml(archive, _CALLS), hollow=("normFlour",))
    analysed = {row.findtext("graphId"): row for row in root.iter("absQuantDataSource")}
    return {curve: _call(graph, analysed.get(graph.get("id"))) for curve, graph in _curves(root).items()}


def _call(graph: Element, analysis: Element | None) -> str:
    """No call where the analysis failed, or where a person overruled the curve's."""
    call = graph.findtext("call", "")
    if analysis is None:
        return call
    is_sound = analysis.findtext("call", call) == call and analysis.findtext("failureType", "None") == "None"
    return call if is_sound else ""


def _excluded(archive: Archive) -> frozenset[_Curve]:
    if _SETTINGS not in archive.names:
        return frozenset()
    curves = _curves(parse_xml(unpack_xml(archive, _SETTINGS)))
    return frozenset(curve for curve, graph in curves.items() if graph.get("isExcluded") == "true")

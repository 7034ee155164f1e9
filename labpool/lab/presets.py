"""Starting points for an assay. Each needs the lab's own validation before use."""

from dataclasses import dataclass

from labpool.lab.rules import Analyte, InternalControlKind


@dataclass(frozen=True, slots=True)
class Preset:
    name: str
    analytes: tuple[Analyte, ...]
    internal_control: str = ""

    @property
    def internal_control_kind(self) -> str:
        is_human = self.internal_control == "RNase P"
        return (InternalControlKind.ENDOGENOUS if is_human else InternalControlKind.SPIKED).value


PRESETS = {
    "sars-cov-2": Preset("SARS-CoV-2", (Analyte("SARS-CoV-2", ("N1", "N2"), min_targets=2),), "RNase P"),
    "respiratory": Preset(
        "Influenza A, B and SARS-CoV-2",
        (
            Analyte("Influenza A", ("InfA",)),
            Analyte("Influenza B", ("InfB",)),
            Analyte("SARS-CoV-2", ("SC2",)),
        ),
        "RNase P",
    ),
    "ct-ng": Preset(
        "Chlamydia and gonorrhoea",
        (Analyte("Chlamydia trachomatis", ("CTRA",)), Analyte("Neisseria gonorrhoeae", ("NGON",))),
        "IC",
    ),
    "bvdv": Preset("Bovine viral diarrhoea virus", (Analyte("BVDV", ("BVDV",)),), "IC"),
}

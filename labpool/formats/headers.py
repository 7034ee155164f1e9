"""The column names that say what kind of table a file holds."""

from labpool.formats.tables.table import names

# The last line is "Cт" in other code pages: lost, Cyrillic, UTF-8, Chinese, Japanese and Korean.
CT = names(
    "Ct, Cq, Cp, Crt, Ct value, Cq value, Cp value, Ct values, Crossing point, Threshold cycle,"
    "Threshold Cycle (C(t)), Cycle threshold, Quantification cycle, Ct (dRn), Ct (dR), Ct (Rn), Ct (R),"
    "Cq (ΔRn), Cq (ΔR), Cq (∆Rn), Cq (∆R), Cq (dRn), Cq (dR),"
    "C?, C??, Cò, CÑ‚, C§ä, C„„, C¬ä"
)
CALL = names("Result, Results, Call, Outcome, Interpretation, Test result, Pool result, Edited call")
# A table with one of these and no Ct holds calls from the last cycle's brightness, or genotypes.
END_POINT = names("End RFU, RFU1, Allele1 Delta Rn, Allele1 Rn")
WELL_POSITION = names("Well position, Well pos")
WELL = WELL_POSITION | names("Well, Wells, Well ID, Well name, Well no, Well number, Pos, Position")
SURELY_WELL = WELL - names("Well name")  # which may hold the sample
WELL_OR_LABEL = names("Well or pool, Well/pool, Pool or well, Pool/well, Well or label")
ROW = names("Row, Location row, Tube row, Rack row, Well row, Row letter")
COLUMN = names("Column, Col, Location column, Tube column, Rack column, Well column, Column number")

# The best name present gives the barcode: beside a "Tube code", a "Sample name" is only a note.
BARCODE_BY_RANK = (
    names(
        "Barcode, Barcodes, Tube barcode, Specimen barcode, Sample barcode, Vial barcode, 2D barcode,"
        "Barcode ID, Barcode number, Tube code, Tube ID, Vial ID, Tube BC, 2D code,"
        "Matrix barcode, Matrix tube barcode, Matrix tube ID, Micronic barcode, Micronix barcode,"
        "FluidX barcode, FluidX ID, Cryovial barcode"
    ),
    names(
        "Specimen ID, Sample ID, Specimen number, Sample number, Specimen no, Sample no, Specimen code,"
        "Sample code, Accession, Accession number, Accession no, Accession ID, Lab ID, Lab number, Lab no,"
        "Ear tag, Donation number, Donation ID"
    ),
    names("Specimen, Specimens, Sample, Samples, Specimen name, Sample name, Tube, Tubes"),
    names("ID, Code, Identifier"),
)

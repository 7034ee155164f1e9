"""What labpool exchanges with other systems: HL7 v2, ASTM and FHIR."""

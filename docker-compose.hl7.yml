# Adds the HL7 listener to docker-compose.yml. It needs LABPOOL_HL7_PEERS in .env: see docs/running/exchange.md.
x-hl7: &hl7
  LABPOOL_HL7_PORT: "2575"
  LABPOOL_HL7_HOST: 0.0.0.0
  LABPOOL_HL7_PEERS: ${LABPOOL_HL7_PEERS:?Set LABPOOL_HL7_PEERS in .env to the addresses that may send}
  LABPOOL_HL7_IDLE_SECONDS: ${LABPOOL_HL7_IDLE_SECONDS:-600}

services:
  web:
    environment: *hl7 # so that its pages can say who may send

  listener:
    extends: {file: docker-compose.yml, service: beat}
    command: [labpool, listen]
    environment: *hl7
    ports: ["${LABPOOL_HL7_LISTEN:-127.0.0.1:2575}:2575"]
    healthcheck:
      # Port 2575, listening. To connect would be to come from an address that is not permitted.
      test: [CMD, grep, -q, ":0A0F 00000000:0000 0A", /proc/net/tcp]

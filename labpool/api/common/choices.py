"""The values of the choices that several parts show."""

from labpool.formats.documents import Standing
from labpool.pooling.decoding import Call, Outcome
from labpool.pooling.design import Method, Retesting, SpecialMethod

METHODS = [method.value for method in (*Method, *SpecialMethod)]
RETESTINGS = [way.value for way in Retesting]

CALLS = [call.value for call in Call]
OUTCOMES = [outcome.value for outcome in Outcome]

STANDINGS = [standing.value for standing in Standing]

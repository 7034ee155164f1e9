from labpool.formats.messages.acks import Fault
from labpool.refusals import Refusal


class NotTaken(Refusal):
    """A message is refused whole. The sentence goes to its sender and is kept, so it never holds a name."""

    def __init__(self, fault: Fault, sentence: str) -> None:
        super().__init__(sentence)
        self.fault = fault

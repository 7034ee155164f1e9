"""Where the tubes really stand, and what is typed or scanned about it."""

from tests.physical.exports import File
from tests.physical.slips import Slip

SLOTS = [f"{row}{column}" for column in (1, 2) for row in "ABCDEFGH"]
BLOCK = [f"{row}{column}" for row in "ABCD" for column in (1, 2)]  # for an array


class WrongTube(AssertionError):
    pass


def _number(slot, kit):
    row, column = ord(slot[0]) - ord("A"), int(slot[1:]) - 1
    return str(row * 12 + column + 1 if kit.racks_by_row else column * 8 + row + 1)


class Racks:
    """A tube that loses its slot goes into a box, where it is found only by its barcode."""

    def __init__(self, lab):
        self.lab, self.rng = lab, lab.rng
        self.slots = {}  # by rack and slot
        self.secretly_moved = set()  # slots

    def _written(self, rack, slot, kit):
        """People spell one slot in many ways."""
        return {
            "rack": self.rng.choice([rack, rack, rack.lower()]),
            "position": self.rng.choice([slot, f"{slot[0]}0{slot[1:]}", _number(slot, kit)]),
        }

    def _put(self, tube, place):
        self.slots = {other: held for other, held in self.slots.items() if held is not tube}
        self.slots[place] = tube

    def stand(self, tubes, kit, method):
        """Into a new rack, or one that is in use. Gives the rows to register."""
        names = list(dict.fromkeys(rack for rack, _ in self.slots))
        refill = names and (not self.lab.seen["slot refilled"] or self.rng.random() < 0.5)
        rack = self.rng.choice(names) if refill else f"RK{len(names) + 1}"
        rows = []
        for tube, slot in zip(
            tubes, BLOCK if method == "array" else SLOTS[self.rng.randrange(3) :], strict=False
        ):
            if (rack, slot) in self.slots:
                self.lab.seen["slot refilled"] += 1
            self._put(tube, (rack, slot))
            rows.append({"barcode": tube.barcode, **self._written(rack, slot, kit)})
        return rows

    def rearrange(self):
        """A tube from anywhere takes another's slot, and the slot is scanned."""
        tube, kit = self.rng.choice(self.lab.orders)
        rack, slot = place = self.rng.choice(list(self.slots))
        if not self.lab.is_open(tube, kit):
            return
        self._put(tube, place)
        written = self._written(rack, slot, kit)
        text = f"barcode,rack,position\n{tube},{written['rack']},{written['position']}\n"
        self.lab.technician.post("specimens/import/", assay=kit.code, file=File("rack.csv", text))
        self.lab.seen["tube moved"] += 1

    def swap_secretly(self, tubes):
        places = [place for place, tube in self.slots.items() if tube in tubes][:2]
        if len(places) == 2:
            self.lab.slips.make(Slip.MOVE_UNRECORDED)
            self.slots[places[0]], self.slots[places[1]] = self.slots[places[1]], self.slots[places[0]]
            self.secretly_moved.update(places)

    def put_back(self):
        """After a secret move, people pick by barcode."""
        self.slots = dict.fromkeys(self.slots)
        self.secretly_moved |= set(self.slots)

    def pick(self, row, kit):
        """As a robot does: by the position on the list. Only where it gives none is the barcode read."""
        wanted = self.lab.tubes[row["barcode"]]
        if not (row["rack"] and row["position"]):
            self.lab.seen["picked by barcode"] += 1
            return wanted
        slot = next(slot for slot in SLOTS if row["position"] in (slot, _number(slot, kit)))
        place = row["rack"].upper(), slot
        found = self.slots.get(place)
        if found is not wanted and place not in self.secretly_moved:
            raise WrongTube(f"The list has {wanted} in {place}, where labpool was told that {found} stands.")
        return found or wanted

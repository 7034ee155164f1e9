"""What follows from a batch's record: its outcomes, holds, step and counts. Every change ends here."""

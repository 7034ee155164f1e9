"""A subject's name as a report prints it."""

from unicodedata import east_asian_width

from labpool.formats.records import SubjectDetails


def printed_name(subject: SubjectDetails) -> str:
    """Chinese, Japanese and Korean names have the family name first anyway, and take no comma."""
    joined = subject.family_name + subject.given_name
    return joined if all(east_asian_width(letter) == "W" for letter in joined) else subject.name

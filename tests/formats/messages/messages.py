"""Messages of our own making, in the layouts that senders and analysers use."""


def hl7(*segments, kind="OML^O21", sender="WARD", id="1", version="2.5.1", acks="|"):
    header = f"MSH|^~\\&|{sender}|North|labpool|Lab|20260301090000||{kind}|{id}|P|{version}|||{acks}"
    return "\r".join([header, *segments, ""]).encode()


PID = "PID|1||P1^^^North^MR||Doe^Jo||19800229|F"


def order(barcode="T1", test="COV", number="N1", action="NW", pid=PID, **header):
    tube = [f"SPM|1|{barcode}||NP^Swab|||||||||||||202603010800+0100"] if barcode else []
    return hl7(pid, f"ORC|{action}|{number}^North", f"OBR|1|{number}||{test}^A test^L", *tube, **header)


def obx(kind, code, sub_id, value, flag="", status="F", units="", at="20260301120000"):
    return f"OBX|1|{kind}|{code}|{sub_id}|{value}|{units}||{flag}|||{status}|||||op||C6800/8800^Roche|{at}"


def cobas(sample, *observations, role="P", id="1"):
    start = [f"SPM||{sample}||PLAS|||||||{role}", "OBR|1|||HIV-T^HIV^L"]
    return hl7(*start, *observations, kind="OUL^R22", sender="COBAS6800/8800", id=id)


def cobas_said(sample, word, at="20260301120000", **more):
    return cobas(sample, obx("ST", "HIV", "1", word, at=at), **more)


def astm(analyser, *records, delimiters="\\^&"):
    return "\r".join([f"H|{delimiters}|||{analyser}|||||||P|1", "P|1", *records, "L|1|N", ""]).encode()


def m2000(sample, quantity, word, cycle="-1.00", status="F"):
    values = {"F": quantity, "I": word, "P": cycle}
    return [f"O|1|{sample}||^^^HIV1^HIV"] + [
        f"R|{n}|^^^HIV1^HIV^1^2^^{kind}|{value}|||||{status}||op||20260301120000"
        for n, (kind, value) in enumerate(values.items(), 1)
    ]


def panther(sample, word, control="Valid"):
    values = {"ICInterpretation": control, "AnalyteSCO": "21.5", "OverallInterpretation": word}
    return [f"O|1|{sample}||^^^HPV^HPV"] + [
        f"R|{n}|^^^HPV^{aspect}^^1|{value}|||||F\\R" for n, (aspect, value) in enumerate(values.items(), 1)
    ]


def genexpert(sample, *rows):
    """A row is (name, value) for a headline, or (probe, aspect, value)."""
    records = [
        f"R|{n}|^TB^^x^Xpert TB^4^{row[0]}^|{row[1]}|||||F"
        if len(row) == 2
        else f"R|{n}|^TB^^x^^^{row[0]}^{row[1]}|{row[2]}|||"
        for n, row in enumerate(rows, 1)
    ]
    return astm("Lab^GeneXpert^6.5", f"O|1|{sample}||^^^TB", *records, delimiters="@^\\")


def frames(data, size=40):
    """ASTM E1381's, cut wherever the size falls."""
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    for number, piece in enumerate(pieces, 1):
        body = b"%d%s%s" % (number % 8, piece, b"\x03" if number == len(pieces) else b"\x17")
        yield b"\x02%s%02X\r\n" % (body, sum(body) % 256)

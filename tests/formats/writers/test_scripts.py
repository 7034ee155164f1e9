"""Names in scripts other than Latin, Greek and Cyrillic."""

import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageFont, ImageOps

from labpool.formats.writers.labels.pictures import text_picture
from labpool.formats.writers.pdf import fonts
from labpool.formats.writers.pdf.page import Page, render
from labpool.formats.writers.pdf.shaping import shape
from labpool.formats.writers.pdf.text import BARCODE, BODY, Font, Style
from tests.formats.writers.reading import picture, text_of

NAMES = [
    "王小明",
    "𠮷田 はなこ",
    "김민준",
    "محمد عبد الله",
    "علی\u200cرضا",
    "דוד בן־גוריון",
    "प्रिया",
    "Jose\u0301",
]


def printed(*lines, style=BODY):
    page = Page(400, 200)
    page.lines(10, 10, [style.printable(line) for line in lines], style)
    return render([page], title="")


def ink(image):
    return image.crop(image.getbbox())


@pytest.mark.parametrize("name", NAMES)
def test_a_name_can_be_found_and_copied_from_the_pdf(name):
    assert text_of(printed("Subject", name, "Result")) == f"Subject {name} Result"


def test_more_letters_than_one_embedded_font_holds():
    lines = ["".join(chr(0x4E00 + 30 * line + n) for n in range(30)) for line in range(9)]
    assert text_of(printed(*lines)) == " ".join(lines)


@pytest.mark.parametrize(
    ("text", "from_the_left"),
    [
        ("אבג", "גבא"),
        ("אב 123 גד", "דג 123 בא"),
        ("Ward אב (גד) 7", "Ward בא (דג) 7"),
        ("تل  ·  2026-03-04", "لت  ·  2026-03-04"),
        ("عمر ١٢٣", "١٢٣ رمع"),
    ],
)
def test_letters_run_from_the_right_and_numbers_from_the_left(text, from_the_left):
    assert "".join(cluster.text for cluster in shape(text, Font.SANS)) == from_the_left


def test_hebrew_starts_at_the_right_of_the_paper():
    letters = pypdfium2.PdfDocument(printed("אבג"))[0].get_textpage()
    left_of = {letters.get_text_range(n, 1): letters.get_charbox(n)[0] for n in range(3)}
    assert left_of["ג"] < left_of["ב"] < left_of["א"]


def test_arabic_letters_are_joined():
    def blank_columns(text):
        word = ink(ImageOps.invert(picture(printed(text, style=Style(size=30)), dpi=144)))
        return word.getprojection()[0].count(0)

    assert blank_columns("محمد") == 0 < blank_columns("م\u200cح\u200cم\u200cد")


def test_a_chinese_letter_looks_on_paper_and_on_a_label_as_freetype_draws_it():
    import noto_cjk_sans_jp_regular as package

    expected = Image.new("L", (800, 800))  # large, so that hinting moves nothing
    ImageDraw.Draw(expected).text((10, 10), "明", 255, ImageFont.truetype(str(package.FONT_PATH), 500))
    expected = ink(ink(expected).reduce(5))
    on_paper = ImageOps.invert(picture(printed("明", style=Style(size=100)), dpi=72))
    for drawn in (ink(on_paper), ink(text_picture("明", 100).convert("L"))):
        assert drawn.size == pytest.approx(expected.size, abs=3)
        difference = ImageChops.difference(drawn.resize(expected.size), expected)
        assert difference.filter(ImageFilter.MinFilter(3)).getextrema()[1] < 128  # only at the edges


def test_a_font_of_the_system_is_used_and_without_one_the_code_is_printed(monkeypatch, tmp_path, request):
    import noto_cjk_sans_jp_regular as package

    def forget():
        fonts._installed.cache_clear()
        fonts.face_for.cache_clear()

    request.addfinalizer(forget)
    monkeypatch.setattr(fonts, "_CJK_PACKAGE", "absent")
    monkeypatch.setattr(fonts, "_font_folders", lambda: [tmp_path, tmp_path / "absent"])
    (tmp_path / "NotoSansDamaged-Regular.ttf").write_text("not a font")
    forget()
    assert BODY.printable("王 دم") == "[U+738B] دم"
    (tmp_path / "NotoSansCJK-Regular.ttc").symlink_to(package.FONT_PATH)
    forget()
    assert BODY.printable("王") == "王"


def test_what_is_invisible_is_tidied_in_a_name_and_shown_in_a_barcode():
    assert BODY.printable("山田\u3000太郎 \u200fדוד") == "山田 太郎 דוד"
    assert BARCODE.printable("1\u30002\u200f") == "1[U+3000]2[U+200F]"


@given(
    st.text(st.characters(max_codepoint=0x7FF) | st.sampled_from("王ع \u200c\u202e\u2067\ufe0f\U000e0100"))
)
def test_any_text_can_be_wrapped_and_set_and_no_letter_is_lost(text):
    for style in (BODY, BARCODE):
        for line in style.wrap(text, 40):
            assert sorted("".join(cluster.text for cluster in shape(line, style.font))) == sorted(line)

"""Reading our PDFs and pictures back with other people's software: PDFium and zxing-cpp."""

import ctypes

import pypdfium2
import zxingcpp


def page_texts(pdf):
    texts = (page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(pdf))
    return [" ".join(text.replace("\ufffe", "-").split()) for text in texts]  # a hyphen that ends a line


def text_of(pdf):
    return " ".join(page_texts(pdf))


def picture(pdf, *, page=0, dpi=200):
    return pypdfium2.PdfDocument(pdf)[page].render(scale=dpi / 72, grayscale=True).to_pil()


def scanned(image):
    return [barcode.text for barcode in zxingcpp.read_barcodes(image, text_mode=zxingcpp.TextMode.Plain)]


def text_boxes(page):
    """Left, bottom, right and top of each piece of text, with its size in points."""
    for piece in page.get_objects(filter=[pypdfium2.raw.FPDF_PAGEOBJ_TEXT]):
        size = ctypes.c_float()
        pypdfium2.raw.FPDFTextObj_GetFontSize(piece.raw, size)
        yield piece.get_bounds(), size.value


def assert_legible(pdf):
    """Nothing is under 8 points, within 5 mm of the paper's edge, or on top of other text."""
    for page in pypdfium2.PdfDocument(pdf):
        width, height = page.get_size()
        boxes = sorted(text_boxes(page), key=lambda box: box[0][1])
        assert boxes
        for index, ((left, bottom, right, top), size) in enumerate(boxes):
            assert size >= 8
            assert min(left, bottom, width - right, height - top) > 14
            for (other_left, other_bottom, other_right, _), _ in boxes[index + 1 :]:
                if other_bottom >= top - 0.5:
                    break
                assert other_left >= right or other_right <= left

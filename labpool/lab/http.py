"""What pages and REST both need to answer with a file."""

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from labpool.lab.models import Upload
from labpool.lab.services.reporting.documents import Download


def file_response(download: Download) -> HttpResponse:
    """PDFs open in the browser, ready to print. Everything else is saved."""
    saved = download.media_type not in ("application/pdf", "application/json")
    disposition = content_disposition_header(saved, download.filename) or ""
    return HttpResponse(download.content, download.media_type, headers={"Content-Disposition": disposition})


def upload_response(upload: Upload) -> HttpResponse:
    """Always as plain bytes, so that a browser runs nothing that was uploaded."""
    return file_response(Download(upload.read(), upload.name or "upload", "application/octet-stream"))

"""Reading a page as its user would."""

import html
import re
import time

from django.utils.html import strip_tags


def text_of(response):
    return " ".join(html.unescape(strip_tags(response.content.decode())).split())


def hidden_fields(response):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', response.content.decode())
    return {html.unescape(name): html.unescape(value) for name, value in found}


def answer(client, response, **fields):
    """Post the page's own form again, with what it carries and these answers."""
    return client.post(response.wsgi_request.get_full_path(), hidden_fields(response) | fields, follow=True)


def scan(page, text):
    """Keys that carry a scanner's timing, however slow the machine is."""
    session, start = page.context.new_cdp_session(page), time.time() + 1
    keys = [{"key": character, "text": character} for character in text]
    for count, key in enumerate([*keys, {"key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13}]):
        session.send("Input.dispatchKeyEvent", {"type": "keyDown", "timestamp": start + count / 1000, **key})
    session.detach()

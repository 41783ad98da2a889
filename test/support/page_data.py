"""The figures of a page, read without a browser."""

import base64
import html
import json
import re

import numpy as np


def _unpack(value):
    if "float32" in value:
        return np.frombuffer(base64.b64decode(value["float32"]), "<f4").astype(float)
    return value


def page_figures(file):
    """The curves of each figure, by the figure's caption."""
    text = file.read_text(encoding="utf-8")
    body, rest = text.split('<script type="application/json" id="figures">')
    figures = json.loads(rest.partition("</script>")[0], object_hook=_unpack)
    captions = re.findall(r"<figure [^>]*>\s*(?:<figcaption>(.*?)</figcaption>)?", body)
    pairs = zip(captions, figures, strict=True)
    return {html.unescape(caption): figure["data"] for caption, figure in pairs}

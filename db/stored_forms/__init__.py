"""What each part of a sweep and of a result is called in the archive. A stored name is kept for good."""

from ..codec import Codec
from . import laminate, lines, material, papers, propagation, results

# Raise this, once between releases, when a form changes. Blobs that state none are of version 1.
FORM_VERSION = 2

CODEC = Codec(
    FORM_VERSION,
    (*laminate.FORMS, *lines.FORMS, *material.FORMS, *papers.FORMS, *propagation.FORMS, *results.FORMS),
)

"""Is the book green at any seed? Run ``python -m soak`` to measure it."""

from lpcnb.book.startup import skip_iri_grammar

skip_iri_grammar()

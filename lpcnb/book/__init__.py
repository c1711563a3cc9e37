"""The machinery of the book. A chapter needs only `Claims`."""

from lpcnb.book.claims import Claims

__all__ = ["Claims"]

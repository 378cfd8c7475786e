"""Copies of a bibliographic record, which are screened once."""

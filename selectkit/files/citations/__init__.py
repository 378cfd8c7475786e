"""Bibliographic records: their fields, RIS and PubMed's format, and how rows are written as RIS."""

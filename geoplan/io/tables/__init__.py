"""Rows from any source: text, CSV, workbooks and archives, and the values in them."""

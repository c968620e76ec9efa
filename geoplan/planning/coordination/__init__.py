"""Cells that take turns on the spectrum, in on/off patterns (Kuang, Yu and Utschick)."""

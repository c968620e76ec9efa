"""Carriers as site tables give them: by frequency, channel number or band, and their widths."""

"""Which cells can sleep, when, and what does that save?"""

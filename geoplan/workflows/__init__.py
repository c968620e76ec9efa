"""A folder for each question, all of one shape: setup, run, result and page."""

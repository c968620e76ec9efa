"""Files about path loss: drive tests, calibrations, terrain profiles and the cache."""

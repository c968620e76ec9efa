"""The project file, and its settings as plain data. Nothing here loads the engine."""

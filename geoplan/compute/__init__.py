"""How the inner loops run: compiled, vectorised, threaded and watched."""

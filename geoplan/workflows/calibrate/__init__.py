"""How far is the model from a drive test, and what correction closes the gap?"""

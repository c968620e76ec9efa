"""What does the network deliver today, and where is it weak?"""

"""Where do small cells go, how many, and what do they buy?"""

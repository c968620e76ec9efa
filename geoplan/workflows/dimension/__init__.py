"""What is the cheapest network that carries this demand?"""

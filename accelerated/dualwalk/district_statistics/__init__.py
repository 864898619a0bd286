"""What is counted of each district. Rules and scores are both functions of these."""

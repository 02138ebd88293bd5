"""The public questions that one method answers at one go."""

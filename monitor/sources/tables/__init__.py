"""Finding what a table or a file of messages holds, and turning its cells into numbers."""

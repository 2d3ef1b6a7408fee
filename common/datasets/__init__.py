"""The measured cells, the simulated cell, and how their files are found."""

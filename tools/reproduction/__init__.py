"""The paper's experiments and checks of its theory, for paper.py."""

"""Figures of run folders, for plot.py and paper.py."""

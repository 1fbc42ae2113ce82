"""Saddle points under strategy constraints: feasible regions, multipliers and their bounds."""
